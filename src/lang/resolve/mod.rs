//! Syntax tree to machine: names, types and constants.
//!
//! Resolution always runs to the end. What cannot be resolved gets a placeholder and no type, and
//! nothing more is said of whatever depends on it.

mod builtins;
mod chosen;
mod declarations;
mod empty;
mod events;
mod expr;
mod library;
mod mismatch;
mod names;
mod operators;
mod rules;
mod states;
mod symbols;
mod transitions;
mod types;

use rustc_hash::{FxHashMap, FxHashSet};

pub use events::{Located, ResolvedStep};
pub use names::{PRIMITIVES, built_in};
pub use symbols::{
    Context, Intrinsic, Namespace, Reference, Role, Symbol, Unresolved, declared_names,
};

use super::diagnostic::Diagnostic;
use super::syntax::tree::{Item, Tree};
use super::{codes, limits};
use crate::model::{ConstId, Domain, Machine, RegisterId, Span, Type};
use chosen::Answered;
use library::Cost;

/// All that resolution finds out about a file.
#[derive(Debug, Default)]
pub struct Resolution {
    /// Declarations are numbered as in the tree. Aliases, `from` blocks and triggers of several
    /// inputs are written out. In a file with errors, expressions may be placeholders.
    pub machine: Machine,
    pub aliases: Vec<Alias>,
    /// Every name that was resolved, in source order.
    pub references: Vec<Reference>,
    pub unresolved: Vec<Unresolved>,
    /// For each test, its steps up to the first that has an error.
    pub tests: Vec<Vec<ResolvedStep>>,
    /// The registers that the file gives a start value.
    pub initialised: Vec<RegisterId>,
    /// The constants whose value in `machine` is a placeholder.
    pub unevaluated: Vec<ConstId>,
    /// The doc comments that a machine has no place for: those of registers, variants and aliases.
    pub docs: FxHashMap<Symbol, String>,
    /// Whether `machine` is what the file says. Errors in tests and samples do not spoil it.
    pub is_sound: bool,
}

#[derive(Debug)]
pub struct Alias {
    pub name: String,
    /// None if it has an error.
    pub ty: Option<Type>,
    pub domain: Domain,
}

pub fn resolve(text: &str, tree: &Tree) -> (Resolution, Vec<Diagnostic>) {
    let mut resolver = Resolver::new(text, tree);
    resolver.declare_all();
    resolver.define_library();
    resolver.define_domains();
    resolver.define_start_values();
    resolver.define_states();
    resolver.define_rules();
    let is_about_events = |item: &Item, damage: &Span| item.span.contains(&damage.start);
    let in_test = |damage| tree.tests().any(|(item, _)| is_about_events(item, damage));
    resolver.out.is_sound = resolver.flaws == 0 && tree.damaged.iter().all(in_test);
    resolver.define_samples();
    resolver.define_tests();
    resolver.report_open_literals();
    resolver.out.references.sort_by_key(|reference| reference.span.start);
    (resolver.out, resolver.diagnostics)
}

pub(super) struct Resolver<'a> {
    pub text: &'a str,
    tree: &'a Tree,
    out: Resolution,
    pub diagnostics: Vec<Diagnostic>,
    /// Counts errors, reported or not, and uses of things that have errors.
    flaws: usize,
    names: [FxHashMap<String, (Symbol, Span)>; Namespace::COUNT],
    /// The diagnostic for each unknown name, which gathers its later uses. None if it is excused.
    unknown: FxHashMap<(Namespace, String), Option<usize>>,
    context: Context,
    answered: Answered,
    /// The errors of empty collections that were told no type.
    open_literals: Vec<Diagnostic>,
    register_types: Vec<Option<Type>>,
    consts: Vec<ConstFacts>,
    functions: Vec<FunctionFacts>,
    /// Declarations that are broken or clash, so that uses are not held to them.
    doubtful: FxHashSet<Symbol>,
    constant_work: usize,
    /// The words and signs that shared transitions have stood for so far.
    written_out: usize,
}

#[derive(Clone, Copy, Default)]
struct ConstFacts {
    ty: Option<Type>,
    has_value: bool,
}

#[derive(Clone, Default)]
struct FunctionFacts {
    params: Vec<Option<Type>>,
    result: Option<Type>,
    /// None until the body is known to be free of errors.
    cost: Option<Cost>,
}

impl<'a> Resolver<'a> {
    fn new(text: &'a str, tree: &'a Tree) -> Self {
        Resolver {
            text,
            tree,
            out: Resolution::default(),
            diagnostics: Vec::new(),
            flaws: 0,
            names: Default::default(),
            unknown: FxHashMap::default(),
            context: Context::Constant,
            answered: Answered::NotYet,
            open_literals: Vec::new(),
            register_types: Vec::new(),
            consts: Vec::new(),
            functions: Vec::new(),
            doubtful: FxHashSet::default(),
            constant_work: 0,
            written_out: 0,
        }
    }

    /// Says nothing where the parser had to guess, since the guess may be what is wrong.
    fn report(&mut self, diagnostic: Diagnostic) {
        self.flaws += 1;
        let in_doubt = diagnostic.labels.iter().any(|(span, _)| self.tree.is_damaged(span.start));
        if !self.is_full() && (!in_doubt || diagnostic.code == codes::LIMIT) {
            self.diagnostics.push(diagnostic);
        }
    }

    fn is_full(&self) -> bool {
        self.diagnostics.len() > limits::MAX_ERRORS
    }

    fn source(&self, span: &Span) -> &'a str {
        &self.text[span.clone()]
    }

    fn type_name(&self, ty: Type) -> String {
        super::suggest::quoted(&super::print_type(&self.out.machine.interface, ty))
    }

    /// The words of the comments on the lines above `offset`: `///` ones, or the others.
    fn comment_above(&self, offset: usize, is_doc: bool) -> String {
        let words = |span: &Span| {
            let comment = self.source(span);
            let doc = comment.strip_prefix("///").filter(|rest| !rest.starts_with('/'));
            let words = doc.unwrap_or(&comment["//".len()..]);
            let counts =
                doc.is_some() == is_doc && super::lines::starts_line(self.text, span.start);
            counts.then(|| words.strip_prefix(' ').unwrap_or(words))
        };
        self.tree.comments_before(offset).iter().filter_map(words).collect::<Vec<_>>().join("\n")
    }
}
