vim.filetype.add({ extension = { efsm = "efsm" } })

-- Before 0.8, Neovim consults that table only on request.
if vim.fn.has("nvim-0.8") == 0 then
  vim.cmd("autocmd BufRead,BufNewFile *.efsm setfiletype efsm")
end
