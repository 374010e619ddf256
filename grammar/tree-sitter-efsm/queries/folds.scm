[(enum) (state) (from) (test) (never)] @fold
