//! Help, shell completions and the man page, made from the definition of the arguments.

use clap_complete::Shell;
use davit_runtime::Error;
use davit_runtime::host::Output;

use super::arguments::Call;
use super::status::{Outcome, WRONG_CALL};

/// What the parser has to say: the help, the version, or what is wrong with the call.
pub fn print_usage(answer: &clap::Error) -> Outcome {
    match answer.print() {
        _ if answer.use_stderr() => Err(Error::exit(WRONG_CALL.into()).into()),
        printed => Ok(printed.map_err(|cause| Output::failure(&cause))?),
    }
}

pub fn print_completions(shell: Shell) -> Outcome {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Call::definition(), "davit", &mut script);
    Ok(Output::to(std::io::stdout()).write(script)?)
}

pub fn print_man_page() -> Outcome {
    let mut page = Vec::new();
    let rendered = clap_mangen::Man::new(Call::definition()).render(&mut page);
    rendered.map_err(|cause| Error::io("cannot make the man page", &cause))?;
    Ok(Output::to(std::io::stdout()).write(page)?)
}
