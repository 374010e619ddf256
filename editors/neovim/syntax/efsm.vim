" Colours that need neither tree-sitter nor the server's semantic tokens.
if exists("b:current_syntax")
  finish
endif

" These words are keywords only where a declaration starts.
syntax match efsmDeclaration /^\(machine\|enum\|const\|fn\|input\|output\|register\|sample\|test\|\(initial\s\+\)\=state\)\>/
syntax match efsmType /\(:\|->\)\s*\zs\(int\|float\|bool\|string\)\>/
syntax match efsmKeyword /\s\zsin\ze\s\+[-{(`[:alnum:]_]/
syntax keyword efsmKeyword if then else do old
syntax keyword efsmConstant true false silent refused
syntax match efsmNumber /\<\d\+\(\.\d\+\)\=\([eE][-+]\=\d\+\)\=\>/
syntax region efsmString start=/"/ skip=/\\./ end=/"/ oneline
syntax region efsmQuotedName start=/`/ skip=/\\./ end=/`/ oneline
syntax match efsmComment "//.*" contains=@Spell

highlight default link efsmDeclaration Keyword
highlight default link efsmType Type
highlight default link efsmKeyword Keyword
highlight default link efsmConstant Constant
highlight default link efsmNumber Number
highlight default link efsmString String
highlight default link efsmComment Comment

let b:current_syntax = "efsm"
