"""The check on the schemes that studies compare: is each the design that its name says?"""
