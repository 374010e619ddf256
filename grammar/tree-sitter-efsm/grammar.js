// The `.efsm` language for tree-sitter. tests/suite/tree_sitter.rs holds it against the real parser.

// Loosest first.
const BINARY_OPERATORS = [
  ["||"],
  ["&&"],
  ["==", "!=", "<", "<=", ">", ">="],
  ["|"],
  ["^"],
  ["&"],
  ["<<", ">>"],
  ["+", "-"],
  ["*", "/", "%"],
];

const PREFIX = BINARY_OPERATORS.length + 1;

const separated = (rule) => seq(rule, repeat(seq(",", rule)));
const list = (open, rule, close) => seq(open, optional(seq(separated(rule), optional(","))), close);

export default grammar({
  name: "efsm",

  extras: ($) => [/\s/, "\uFEFF", $.doc_comment, $.comment],

  // A keyword is then a keyword only where one can stand.
  word: ($) => $.name,

  reserved: {
    everywhere: () => ["if", "then", "else", "do", "old", "true", "false", "silent", "refused"],
  },

  rules: {
    source_file: ($) => seq($.machine, repeat($._declaration)),

    machine: ($) => seq("machine", field("name", $.name)),

    _declaration: ($) =>
      choice(
        $.enum,
        $.alias,
        $.const,
        $.function,
        $.input,
        $.output,
        $.register,
        $.sample,
        $.state,
        $.from,
        $.test,
        $.never,
      ),

    enum: ($) => seq("enum", field("name", $.name), list("{", field("variant", $.name), "}")),

    alias: ($) =>
      seq("type", field("name", $.name), "=", field("type", $.type), optional($._domain)),

    const: ($) => seq("const", field("name", $.name), "=", field("value", $._expression)),

    function: ($) =>
      seq(
        "fn",
        field("name", $.name),
        list("(", $.parameter, ")"),
        "->",
        field("result", $.type),
        "=",
        field("body", $._expression),
      ),

    input: ($) =>
      seq(
        "input",
        field("name", $.name),
        optional(list("(", alias($._input_parameter, $.parameter), ")")),
      ),

    output: ($) => seq("output", field("name", $.name), optional(list("(", $.parameter, ")"))),

    parameter: ($) => $._typed_name,

    _input_parameter: ($) => seq($._typed_name, optional($._domain)),

    _domain: ($) => seq("in", field("domain", choice($.range, $.set))),

    _typed_name: ($) => seq(field("name", $.name), ":", field("type", $.type)),

    range: ($) => seq($._expression, "..=", $._expression),

    // Which names are types, and how many others each takes, is for the checker to say.
    type: ($) => seq($.name, optional(seq("<", separated($.name), ">"))),

    register: ($) =>
      seq(
        "register",
        field("name", $.name),
        optional(seq(":", field("type", $.type))),
        optional(seq("=", field("value", $._expression))),
      ),

    sample: ($) => seq("sample", separated($.event)),

    state: ($) =>
      seq(optional("initial"), "state", field("name", $.name), "{", repeat($.transition), "}"),

    // A `_` is a name, since a file may declare it.
    from: ($) =>
      seq(
        "from",
        separated(field("state", $.name)),
        optional(seq("except", separated(field("state", $.name)))),
        "{",
        repeat($.transition),
        "}",
      ),

    transition: ($) =>
      seq(
        choice(
          seq(field("input", $.name), list("(", field("parameter", $.name), ")")),
          separated(field("input", $.name)),
        ),
        optional($.guard),
        "/",
        choice($.silent, $.refused, $._emission),
      ),

    guard: ($) => seq("[", choice("else", $._expression), "]"),

    _emission: ($) =>
      seq(
        field("output", $.name),
        optional(list("(", $.argument, ")")),
        optional(seq("do", separated($.update))),
        optional(seq("->", field("target", $.name))),
      ),

    argument: ($) => seq(optional(seq(field("label", $.name), ":=")), field("value", $._expression)),

    update: ($) => seq(field("register", $.name), ":=", field("value", $._expression)),

    test: ($) => seq("test", field("name", $.string), "{", repeat($.step), "}"),

    step: ($) =>
      seq(field("input", $.event), "/", field("output", choice($.event, $.silent, $.refused))),

    never: ($) => seq("never", field("name", $.string), "{", repeat($.pattern), "}"),

    pattern: ($) =>
      seq(
        choice(
          seq(optional("without"), field("input", $.name)),
          // Before `/`, the word names an input.
          field("input", alias("without", $.name)),
        ),
        "/",
        choice(field("output", $.name), $.silent, $.refused),
        optional(seq("[", field("condition", $._expression), "]")),
      ),

    event: ($) => seq(field("name", $.name), optional(list("(", $._expression, ")"))),

    _expression: ($) =>
      choice(
        $.conditional,
        $.binary,
        $.unary,
        $.index,
        $.call,
        $.old,
        $.brackets,
        $.list,
        $.set,
        $.map,
        $.name,
        $.int,
        $.float,
        $.string,
        $.bool,
      ),

    conditional: ($) => seq("if", $._expression, "then", $._expression, "else", $._expression),

    // Comparisons do not chain, but it is the checker that says so.
    binary: ($) =>
      choice(
        ...BINARY_OPERATORS.map((operators, level) =>
          prec.left(
            level + 1,
            seq(
              field("left", $._expression),
              field("operator", operators.length > 1 ? choice(...operators) : operators[0]),
              field("right", $._expression),
            ),
          ),
        ),
      ),

    unary: ($) => prec(PREFIX, seq(field("operator", choice("-", "!", "~")), $._expression)),

    index: ($) => prec(PREFIX + 1, seq($._expression, "[", $._expression, "]")),

    call: ($) => seq(field("function", $.name), list("(", $._expression, ")")),

    old: ($) => seq("old", "(", $.name, ")"),

    brackets: ($) => seq("(", $._expression, ")"),

    list: ($) => list("[", $._expression, "]"),

    // `{}` is also the empty map.
    set: ($) => list("{", $._expression, "}"),

    map: ($) => seq("{", separated($.entry), optional(","), "}"),

    entry: ($) => seq(field("key", $._expression), ":", field("value", $._expression)),

    silent: () => "silent",
    refused: () => "refused",
    bool: () => choice("true", "false"),
    int: () => /[0-9]+(_[0-9]+)*|0x[0-9a-fA-F]+(_[0-9a-fA-F]+)*|0b[01]+(_[01]+)*/,
    float: () => /[0-9]+(\.[0-9]+([eE][-+]?[0-9]+)?|[eE][-+]?[0-9]+)/,
    string: () => /"([^"\\\x00-\x1f]|\\["\\/bfnrt]|\\u[0-9a-fA-F]{4})*"/,

    // One visible token: a hidden one that is missing would not show as an error.
    name: () => token(choice(/[\p{XID_Start}_]\p{XID_Continue}*/, /`([^`\\]|\\[`\\])*`/)),

    doc_comment: () => token(prec(1, /\/\/\/[^\n]*/)),
    comment: () => /\/\/[^\n]*/,
  },
});
