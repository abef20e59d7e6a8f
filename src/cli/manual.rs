//! Shell completions and the man page, made from the definition of the arguments.

use clap::CommandFactory;
use clap_complete::Shell;
use davit_runtime::Error;
use davit_runtime::vm::Output;

use super::arguments::Arguments;
use super::status::Outcome;

pub fn print_completions(shell: Shell) -> Outcome {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "davit", &mut script);
    Ok(Output::to(std::io::stdout()).write(script)?)
}

pub fn print_man_page() -> Outcome {
    let mut page = Vec::new();
    let rendered = clap_mangen::Man::new(Arguments::command()).render(&mut page);
    rendered.map_err(|cause| Error::io("cannot make the man page", &cause))?;
    Ok(Output::to(std::io::stdout()).write(page)?)
}
