[(enum) (state) (test)] @fold
