//! The options that `fs` functions take after their other arguments.

use davit_runtime::host::OpenOptions;
use davit_runtime::{Result, Value, Vm};

use super::encodings::Encoding;
use super::{expected, unsupported};
use crate::js;

/// What node's flags, such as `'a'` and `'wx'`, say about opening a file.
#[derive(Clone, Copy)]
pub struct Flag {
    pub opening: Opening,
    /// With `+`, the file is both read and written.
    is_two_way: bool,
    /// With `x`, it must not exist yet.
    is_exclusive: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Opening {
    Read,
    Replace,
    Append,
}

pub struct Options {
    pub encoding: Option<Encoding>,
    pub flag: Flag,
    /// The permissions of a file that is made, before the umask.
    mode: u32,
    /// Whether what is written must be on the disk before the answer comes.
    pub flush: bool,
}

impl Options {
    /// `given` is an object, the name of an encoding, or nothing. It may also be the callback.
    pub fn read(vm: &Vm, given: Value, opening: Opening) -> Result<Self> {
        let flag = Flag { opening, is_two_way: false, is_exclusive: false };
        let mut options = Self { encoding: None, flag, mode: 0o666, flush: false };
        let hint = "a host function takes the whole stack, unless `<2` or the like limits it";
        match given {
            Value::Nil | Value::Undefined | Value::Quot(_) => {}
            Value::Text(_) => options.set(vm, "encoding", given).map_err(|it| it.hint(hint))?,
            Value::Map(fields) => {
                for (name, value) in fields.iter() {
                    options.set(vm, &js::to_string(&vm.heap, name)?, value)?;
                }
            }
            _ => return Err(expected(vm, "an encoding or an object of options", given).hint(hint)),
        }
        Ok(options)
    }

    fn set(&mut self, vm: &Vm, name: &str, value: Value) -> Result<()> {
        let text = if let Value::Text(text) = &value { text.as_str() } else { "" };
        let wrong = |wanted| expected(vm, wanted, value);
        match (name, value) {
            (_, Value::Nil | Value::Undefined) => {}
            ("encoding", _) => {
                let wanted = "an encoding such as 'utf8', 'latin1' or 'base64'";
                self.encoding = Some(Encoding::named(text).ok_or_else(|| wrong(wanted))?);
            }
            ("flag", _) => {
                self.flag = Flag::named(text).ok_or_else(|| wrong("a flag such as 'a' or 'wx'"))?;
            }
            ("mode", _) => self.mode = mode(value).ok_or_else(|| wrong("a mode such as 0o644"))?,
            ("flush", Value::Bool(flush)) => self.flush = flush,
            ("flush", _) => return Err(wrong("true or false")),
            _ => return Err(unsupported(&format!("the option `{name}` of a file"))),
        }
        Ok(())
    }

    pub fn open_options(&self) -> OpenOptions {
        let Flag { opening, is_two_way, is_exclusive } = self.flag;
        OpenOptions {
            read: is_two_way || opening == Opening::Read,
            write: is_two_way || opening == Opening::Replace,
            append: opening == Opening::Append,
            truncate: opening == Opening::Replace,
            create: opening != Opening::Read,
            create_new: is_exclusive,
            mode: self.mode,
        }
    }
}

impl Flag {
    fn named(name: &str) -> Option<Self> {
        let (name, is_two_way) = name.strip_suffix('+').map_or((name, false), |it| (it, true));
        let (opening, is_exclusive) = match name {
            "r" => (Opening::Read, false),
            "w" => (Opening::Replace, false),
            "wx" | "xw" => (Opening::Replace, true),
            "a" => (Opening::Append, false),
            "ax" | "xa" => (Opening::Append, true),
            _ => return None,
        };
        Some(Self { opening, is_two_way, is_exclusive })
    }
}

/// A whole number, or a string of octal digits.
fn mode(given: Value) -> Option<u32> {
    match given {
        Value::Float(number) => Some(number as u32).filter(|&it| f64::from(it) == number),
        Value::Text(digits) => u32::from_str_radix(&digits, 8).ok(),
        _ => None,
    }
}
