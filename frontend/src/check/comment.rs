//! Holding a stack comment against the inferred effect. Comments follow no one grammar,
//! so a comment disagrees only if no reading of it fits.

use davit_runtime::ir::Effect;

/// With `cells`, items follow Forth's conventions for doubles, floats and strings.
pub fn disagrees(comment: &str, effect: &Effect, cells: bool) -> bool {
    let inside = comment.trim_start_matches('(').trim_end_matches(')');
    // Only the data stack is compared. Prose and the other stacks' comments come after it.
    let data = ["F:", "f:", "R:", "r:", ",", "\\", "//"]
        .iter()
        .fold(inside.split(" ;").next().unwrap_or(inside), |text, mark| {
            text.split(&format!(" {mark} ")).next().unwrap_or(text)
        });
    let [before, after] = data.split("--").collect::<Vec<_>>()[..] else { return false };
    let (Some(inputs), Some(outputs)) = (count(before, cells), count(after, cells)) else {
        return false;
    };
    // A word may name items that it leaves alone, and list floats among the others.
    let fits = |(taken, left): (usize, usize)| {
        let mut untouched = inputs.clone().filter_map(|it| it.checked_sub(taken));
        untouched.any(|it| outputs.contains(&(left + it)))
    };
    let mixed = (effect.inputs + effect.float_inputs, effect.outputs + effect.float_outputs);
    !effect.diverges && !fits((effect.inputs, effect.outputs)) && !fits(mixed)
}

/// How many items one side may stand for. `None` if it leaves that open.
fn count(side: &str, cells: bool) -> Option<std::ops::RangeInclusive<usize>> {
    let (mut least, mut most, mut nesting) = (0, 0, 0);
    for item in side.split_whitespace().map(|it| it.trim_start_matches('-')) {
        let is_inside = nesting > 0;
        nesting += item.matches(['[', '{', '(']).count();
        nesting = nesting.saturating_sub(item.matches([']', '}', ')']).count());
        if is_inside || item.is_empty() {
            continue;
        }
        if item.contains("..")
            || item.contains(['…', '|', '*'])
            || matches!(item, "/" | "or" | "+" | "=")
        {
            return None;
        }
        let (fewest, widest) = width(item, cells)?;
        (least, most) = (least + fewest, most + widest);
    }
    Some(least..=most)
}

fn width(item: &str, cells: bool) -> Option<(usize, usize)> {
    let stem = item.trim_end_matches(|it: char| it.is_ascii_digit() || it == '\'');
    Some(match stem.to_ascii_lowercase().as_str() {
        "?" | "??" | "???" if !cells => return None,
        _ if item.contains('"') || item.starts_with('<') => (0, 1),
        _ if item.ends_with(':') => return None,
        "d" | "ud" | "xd" | "s" | "str" if cells => (1, 2),
        "name" | "string" if cells => (0, 2),
        _ => (1, 1),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_comment_disagrees_only_if_no_reading_fits() {
        let fits = |comment, inputs, outputs, cells| {
            !disagrees(comment, &Effect::new(inputs, outputs), cells)
        };
        assert!(fits("( a b -- c )", 2, 1, false));
        assert!(fits("( a b -- a c )", 1, 1, false));
        assert!(fits("( [ x y ] \"name\" --- n )", 1, 1, false));
        assert!(fits("( .. n -- x )", 5, 1, false));
        assert!(fits("( d1 d2 -- ud )", 4, 2, true));
        assert!(fits("( n -- ; F: r -- )", 1, 0, true));
        assert!(!fits("( a -- b )", 2, 1, false));
        assert!(!fits("( a -- b )", 2, 2, false));
        assert!(!fits("( a b -- )", 2, 1, true));
        assert!(!fits("( d -- )", 2, 0, false));
    }
}
