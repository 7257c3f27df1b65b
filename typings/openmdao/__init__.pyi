# The part of OpenMDAO that genocop uses. It ships no types.
