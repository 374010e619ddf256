; Where two patterns match, the later one wins.

(name) @variable

(machine name: (name) @namespace)

(enum name: (name) @type)
(type (name) @type)
(type ["int" "float" "bool" "string"] @type.builtin)

(enum variant: (name) @constant)
(const name: (name) @constant)

(function name: (name) @function)
(call function: (name) @function)
((call function: (name) @function.builtin)
  (#match? @function.builtin "^(min|max|abs|len|float|floor)$"))

; Inputs are called, outputs are built, and states are jumped to.
(input name: (name) @function.method)
(transition input: (name) @function.method)
(sample (event name: (name) @function.method))
(step input: (event name: (name) @function.method))

(output name: (name) @constructor)
(transition output: (name) @constructor)
(step output: (event name: (name) @constructor))

(state name: (name) @label)
(transition target: (name) @label)

(parameter name: (name) @variable.parameter)
(transition parameter: (name) @variable.parameter)
(argument label: (name) @variable.parameter)

[
  "machine" "enum" "const" "fn" "input" "output" "register" "sample" "initial" "state" "test"
  "in" "do" "old" "if" "then" "else"
] @keyword

[(silent) (refused) (bool)] @constant.builtin
; Helix has no `number`, and Neovim falls back from `constant.numeric` to `constant`.
[(int) (float)] @constant.numeric
(string) @string
(comment) @comment
(doc_comment) @comment.documentation

[
  "||" "&&" "==" "!=" "<" "<=" ">" ">=" "+" "-" "*" "/" "%" "!" "=" ":=" "->" "..="
] @operator
["(" ")" "[" "]" "{" "}"] @punctuation.bracket
["," ":"] @punctuation.delimiter
