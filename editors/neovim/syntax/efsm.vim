" Colours that need neither tree-sitter nor the server's semantic tokens.
if exists("b:current_syntax")
  finish
endif

" These words are keywords only where a declaration starts.
syntax match efsmDeclaration /^\(machine\|enum\|const\|fn\|input\|output\|register\|sample\|test\|type\|from\|never\|\(initial\s\+\)\=state\)\>/
syntax match efsmType /\(\(:\|->\|<\|,\|^type\s.*=\)\s*\)\@80<=\(\(int\|float\|bool\|string\)\>(\@!\|\(list\|set\|map\)\ze<\)/
syntax match efsmKeyword /\s\zsin\ze\s\+[-~{(`0-9A-Za-z_]/
syntax match efsmKeyword /\(\<_\s\+\)\@20<=except\>/
syntax match efsmKeyword /^\s\+\zswithout\ze\s\+[`A-Za-z_]/
syntax match efsmFunction /\<\h\w*\ze(/
syntax keyword efsmKeyword if then else do old
syntax keyword efsmConstant true false silent refused
syntax match efsmNumber /\<\(0x[0-9A-Fa-f_]\+\|0b[01_]\+\|\d[0-9_]*\(\.\d\+\)\=\([eE][-+]\=\d\+\)\=\)\>/
syntax region efsmString start=/"/ skip=/\\./ end=/"/ oneline
syntax region efsmQuotedName start=/`/ skip=/\\./ end=/`/ oneline
syntax match efsmComment "//.*" contains=@Spell

highlight default link efsmDeclaration Keyword
highlight default link efsmType Type
highlight default link efsmKeyword Keyword
highlight default link efsmFunction Function
highlight default link efsmConstant Constant
highlight default link efsmNumber Number
highlight default link efsmString String
highlight default link efsmComment Comment

let b:current_syntax = "efsm"
