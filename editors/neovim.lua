-- For init.lua: starts `verify lsp` for models and specs, which also colours them.
vim.filetype.add({ extension = { model = "verify", spec = "verify-spec" } })
vim.api.nvim_create_autocmd("FileType", {
  pattern = { "verify", "verify-spec" },
  callback = function()
    vim.bo.commentstring = "# %s"
    vim.lsp.start({ name = "verify", cmd = { "verify", "lsp" } })
  end,
})
