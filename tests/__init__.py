"""The tests. Their folders mirror the packages `refimpl` and `validation`."""
