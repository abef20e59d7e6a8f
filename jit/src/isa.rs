//! Cranelift's settings.

use cranelift_codegen::isa::{self, CallConv, OwnedTargetIsa, TargetFrontendConfig, TargetIsa};
use cranelift_codegen::settings::{self, Configurable};
use target_lexicon::{Architecture, HOST, PointerWidth};

/// The little that emitting must know of the processor.
#[derive(Clone, Copy)]
pub struct Target {
    pub config: TargetFrontendConfig,
    pub is_x86: bool,
}

impl Target {
    /// Does not set Cranelift up, which is left to the thread that runs it.
    pub fn host() -> Self {
        let config = TargetFrontendConfig {
            default_call_conv: CallConv::triple_default(&HOST),
            pointer_width: PointerWidth::U64,
            page_size_align_log2: 12,
        };
        Self { config, is_x86: HOST.architecture == Architecture::X86_64 }
    }

    pub fn of(isa: &dyn TargetIsa) -> Self {
        Self {
            config: isa.frontend_config(),
            is_x86: isa.triple().architecture == Architecture::X86_64,
        }
    }
}

pub fn for_this_processor() -> Result<OwnedTargetIsa, String> {
    finish(cranelift_native::builder()?, false)
}

/// Finishes `builder` with the settings that the emitted code relies on.
pub fn finish(builder: isa::Builder, position_independent: bool) -> Result<OwnedTargetIsa, String> {
    // Its mid-end stays off. The passes know more about aliasing and ranges, and the
    // mid-end would sink computations into loops and lengthen compiling by a third.
    let mut flags = settings::builder();
    let switches = [
        ("enable_verifier", cfg!(debug_assertions)),
        ("is_pic", position_independent),
        ("use_colocated_libcalls", false),
        // Tail calls need frame pointers, and profilers like them.
        ("preserve_frame_pointers", true),
        ("enable_multi_ret_implicit_sret", true),
        // The JIT looks for loops in the machine code, to place them well.
        ("machine_code_cfg_info", !position_independent),
        // Nothing unwinds through native code: it leaves by returning.
        ("unwind_info", false),
    ];
    let switches = switches.map(|(name, on)| (name, if on { "true" } else { "false" }));
    for (name, value) in switches {
        flags.set(name, value).map_err(|error| error.to_string())?;
    }
    builder.finish(settings::Flags::new(flags)).map_err(|error| error.to_string())
}
