//! What a file may ask of us. Past a limit there is one short error.

/// Room for long strings and comments. Most files would pass [`MAX_TOKENS`] first.
pub const MAX_SOURCE_BYTES: usize = 16 << 20;
/// Words, signs and comments. Each takes up to 550 bytes to check, so this is what bounds memory.
pub const MAX_TOKENS: usize = 2_000_000;
/// Brackets inside brackets.
pub const MAX_NESTING: usize = 100;
/// Operators above one another in an expression, and in the functions that it calls. Every walk
/// over an expression recurses, and must fit a thread's stack in a debug build.
pub const MAX_DEPTH: usize = 500;
/// Operations in one evaluation of an expression: about a millisecond. Functions that each call
/// the next twice would otherwise take for ever.
pub const MAX_COST: usize = 100_000;
/// What an operation on a collection counts for in [`MAX_COST`]. It may go through every item, and
/// at this rate one evaluation goes through at most some 130 million.
pub const COLLECTION_COST: usize = 50;
/// Words and signs in the copies that `from` blocks, triggers of several inputs and aliases stand
/// for. They take no more memory than a file at [`MAX_TOKENS`].
pub const MAX_WRITTEN_OUT: usize = 5_000_000;
/// Operations, bytes of strings and items of collections, in all of a file's constant expressions.
pub const MAX_CONSTANT_WORK: usize = 50_000_000;
/// Nobody reads further, and a file with more is seldom a model at all.
pub const MAX_ERRORS: usize = 100;
