; Where two patterns match, the later one wins.

(name) @variable

(machine name: (name) @namespace)

(enum name: (name) @type)
(alias name: (name) @type)
(type (name) @type)
((type (name) @type.builtin)
  (#match? @type.builtin "^(int|float|bool|string|list|set|map)$"))

(enum variant: (name) @constant)
(const name: (name) @constant)

; The server's semantic tokens tell the built-in ones apart.
(function name: (name) @function)
(call function: (name) @function)

; Inputs are called, outputs are built, and states are jumped to.
(input name: (name) @function.method)
(transition input: (name) @function.method)
(pattern input: (name) @function.method)
(sample (event name: (name) @function.method))
(step input: (event name: (name) @function.method))

(output name: (name) @constructor)
(transition output: (name) @constructor)
(pattern output: (name) @constructor)
(step output: (event name: (name) @constructor))

(state name: (name) @label)
(from state: (name) @label)
(transition target: (name) @label)

((from state: (name) @variable.builtin) (#eq? @variable.builtin "_"))
((transition input: (name) @variable.builtin) (#eq? @variable.builtin "_"))
((pattern (name) @variable.builtin) (#eq? @variable.builtin "_"))

(parameter name: (name) @variable.parameter)
(transition parameter: (name) @variable.parameter)
(argument label: (name) @variable.parameter)

[
  "machine" "enum" "const" "fn" "input" "output" "register" "sample" "initial" "state" "test"
  "type" "from" "never" "except" "without" "in" "do" "old" "if" "then" "else"
] @keyword

[(silent) (refused) (bool)] @constant.builtin
; Helix has no `number`, and Neovim falls back from `constant.numeric` to `constant`.
[(int) (float)] @constant.numeric
(string) @string
(comment) @comment
(doc_comment) @comment.documentation

[
  "||" "&&" "==" "!=" "<" "<=" ">" ">=" "+" "-" "*" "/" "%" "!" "=" ":=" "->" "..="
  "|" "^" "&" "<<" ">>" "~"
] @operator
["(" ")" "[" "]" "{" "}"] @punctuation.bracket
(type ["<" ">"] @punctuation.bracket)
["," ":"] @punctuation.delimiter
