;;; efsm-mode.el --- Edit extended finite state machines  -*- lexical-binding: t -*-

;; Version: 0.1.0
;; Package-Requires: ((emacs "27.1"))

;;; Commentary:

;; Colours and indents `.efsm' files, and tells Eglot to start `efsm lsp' for them.

;;; Code:

(defgroup efsm nil
  "Extended finite state machines."
  :group 'languages)

(defcustom efsm-program "efsm"
  "The `efsm' program."
  :type 'string)

(defvar efsm-mode-syntax-table
  (let ((table (make-syntax-table)))
    (dolist (operator (string-to-list "+-*%<>=&|^~"))
      (modify-syntax-entry operator "." table))
    (modify-syntax-entry ?/ ". 12" table)
    (modify-syntax-entry ?\n ">" table)
    ;; A name in backticks may hold brackets and slashes, as a string may.
    (modify-syntax-entry ?` "\"" table)
    table))

(defconst efsm--name "\\(\\(?:\\sw\\|_\\)+\\)")

(defconst efsm--font-lock-keywords
  `((,(concat "^" (regexp-opt '("machine" "enum" "const" "fn" "input" "output" "register"
                                "sample" "initial state" "state" "test" "type" "from" "never")
                              'symbols))
     . font-lock-keyword-face)
    (,(regexp-opt '("if" "then" "else" "do" "old" "in") 'symbols) . font-lock-keyword-face)
    (,(regexp-opt '("true" "false" "silent" "refused") 'symbols) . font-lock-constant-face)
    ("^from +_ +\\(except\\)\\_>" 1 font-lock-keyword-face)
    ("^ +\\(without\\) +[^/,([ ]" 1 font-lock-keyword-face)
    (,(concat "\\_<\\(list\\|set\\|map\\)<" efsm--name "\\(?:, *" efsm--name "\\)?>")
     (1 font-lock-type-face) (2 font-lock-type-face) (3 font-lock-type-face nil t))
    (,(concat efsm--name "(") 1 font-lock-function-name-face)
    (,(regexp-opt '("int" "float" "bool" "string") 'symbols) . font-lock-type-face)
    (,(concat "\\(?::\\|->\\|^enum \\|^type \\|^\\(?:initial \\)?state \\) *" efsm--name)
     1 font-lock-type-face)
    (,(concat "^\\(?:input\\|output\\) +" efsm--name) 1 font-lock-function-name-face)))

(defun efsm-indent-line ()
  "Indent the line by two columns for each bracket that is open."
  (let ((column (save-excursion
                  (back-to-indentation)
                  (* 2 (max 0 (- (car (syntax-ppss)) (if (looking-at-p "[]})]") 1 0)))))))
    (if (> (current-column) (current-indentation))
        (save-excursion (indent-line-to column))
      (indent-line-to column))))

;;;###autoload
(define-derived-mode efsm-mode prog-mode "EFSM"
  "Major mode for extended finite state machines."
  (setq-local comment-start "// "
              comment-start-skip "//+ *"
              font-lock-defaults '(efsm--font-lock-keywords)
              indent-line-function #'efsm-indent-line
              indent-tabs-mode nil))

;;;###autoload
(add-to-list 'auto-mode-alist '("\\.efsm\\'" . efsm-mode))

(defvar eglot-server-programs)
(with-eval-after-load 'eglot
  (add-to-list 'eglot-server-programs
               `(efsm-mode . ,(lambda (&rest _) (list efsm-program "lsp")))))

(provide 'efsm-mode)

;;; efsm-mode.el ends here
