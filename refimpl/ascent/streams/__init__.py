"""The search over which data streams a design serves.

moves           The search itself, in rounds. Begin reading here.
served          A design taken apart into streams, and put together for another choice of them
choices         The other choices that are worth a try
feeding         The move that adds a stream, and turns the IRSs to feed it
phase_fitting   Phases that suit a choice of streams
"""
