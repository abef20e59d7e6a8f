//! The passes over natural loops.

mod bounds;
mod carry;
mod hoist;
mod induction;
mod preheader;
mod simple;
mod unroll;
mod vectorise;

pub use bounds::test_bounds_once;
pub use carry::carry_loads;
pub use hoist::hoist;
pub use induction::Inductions;
pub use preheader::entry_exit;
pub use unroll::unroll;
pub use vectorise::vectorise;
