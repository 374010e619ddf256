-- Starts `efsm lsp` for a buffer. Set vim.g.efsm_program if `efsm` is not on the PATH.

local M = {}

-- Files do not refer to each other, so one server does for all of them.
local shared_client

function M.attach(buffer)
  local program = vim.g.efsm_program or "efsm"
  if vim.fn.executable(program) == 0 then
    local message = "Cannot run %s: install efsm, or set vim.g.efsm_program"
    return vim.notify_once(message:format(program), vim.log.levels.WARN)
  end
  local config = { name = "efsm", cmd = { program, "lsp" } }
  if shared_client and vim.lsp.get_client_by_id(shared_client) then
    vim.lsp.buf_attach_client(buffer, shared_client)
  elseif vim.lsp.start then
    shared_client = vim.lsp.start(config, { bufnr = buffer })
  else
    -- Neovim 0.7.
    shared_client = vim.lsp.start_client(config)
    vim.lsp.buf_attach_client(buffer, shared_client)
  end
  vim.bo[buffer].omnifunc = "v:lua.vim.lsp.omnifunc"
end

return M
