//! The stable code of every error that `lang` reports. `docs/diagnostics.md` explains each.

pub const ENCODING: &str = "E001";
pub const LIMIT: &str = "E002";

pub const UNEXPECTED_TOKEN: &str = "E101";
pub const FOREIGN_SPELLING: &str = "E102";
pub const BAD_NUMBER: &str = "E103";
pub const BAD_QUOTING: &str = "E104";
pub const UNCLOSED_BLOCK: &str = "E105";
pub const RESERVED_WORD: &str = "E106";
pub const MACHINE_LINE: &str = "E107";
pub const MISPLACED: &str = "E108";
pub const CHAINED_COMPARISON: &str = "E109";

pub const UNKNOWN_NAME: &str = "E201";
pub const DUPLICATE: &str = "E202";
pub const WRONG_KIND: &str = "E203";
pub const INITIAL_STATE: &str = "E204";
pub const CYCLE: &str = "E205";
pub const NOT_CONSTANT: &str = "E206";

pub const TYPE_MISMATCH: &str = "E301";
pub const BAD_OPERAND: &str = "E302";
pub const ARGUMENT_COUNT: &str = "E303";
pub const PARAMETER_NAMES: &str = "E304";
pub const REGISTER_TYPE: &str = "E305";
pub const OBSERVABLE_UPDATE: &str = "E306";
pub const EMPTY: &str = "E307";
pub const OPEN_TYPE: &str = "E308";

pub const EVALUATION: &str = "E401";
pub const OUTSIDE_DOMAIN: &str = "E402";
pub const WRONG_OUTPUT: &str = "E403";
pub const NOT_FRESH: &str = "E404";

pub const UNKNOWN_LINT: &str = "W001";
pub const UNCHECKED_RULE: &str = "W002";
