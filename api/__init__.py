"""The functions and classes that `import cuffless` offers."""
