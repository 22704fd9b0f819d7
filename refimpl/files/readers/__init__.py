"""The two ways to find the links or a design in a file, behind one interface.

`NativeReader` expects our own names and axes, and `LayoutReader` follows a user's layout. Both are
a `Reader`, and `choice` decides which of them a file gets. The loaders know only the interface.

Our own format is not simply one more `Layout`, because a layout states what our format leaves to be
inferred. A layout fixes the variables' names, which links there are, and whether an array has an
axis of draws. In our format each of these follows from what the file holds.
"""
