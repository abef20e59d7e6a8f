//! Cranelift's settings.

use cranelift_codegen::isa::{self, OwnedTargetIsa};
use cranelift_codegen::settings::{self, Configurable};

/// Finishes `builder` with the settings that the lowering relies on.
pub fn finish(builder: isa::Builder, position_independent: bool) -> Result<OwnedTargetIsa, String> {
    // Its mid-end stays off. The lowering knows more about aliasing and ranges, and the
    // mid-end would sink computations into loops and lengthen compiling by a third.
    let mut flags = settings::builder();
    let switches = [
        ("enable_verifier", cfg!(debug_assertions)),
        ("is_pic", position_independent),
        ("use_colocated_libcalls", false),
        // Tail calls need frame pointers, and profilers like them.
        ("preserve_frame_pointers", true),
        ("enable_multi_ret_implicit_sret", true),
        // Nothing unwinds through native code: it leaves by returning.
        ("unwind_info", false),
    ];
    let switches = switches.map(|(name, on)| (name, if on { "true" } else { "false" }));
    for (name, value) in switches {
        flags.set(name, value).map_err(|error| error.to_string())?;
    }
    builder.finish(settings::Flags::new(flags)).map_err(|error| error.to_string())
}
