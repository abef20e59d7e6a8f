//! Strings that are cut and joined at random must agree with the standard library's.

use super::{LONGEST_INLINE, Text, Unit, WINDOW};
use crate::heap::{Gc, Heap};

fn random_string(random: &mut fastrand::Rng) -> String {
    let alphabet: &[char] = match random.u8(..3) {
        0 => &['a', 'b', ',', '\0'],
        1 => &['a', ',', 'é', '€', '𝄞'],
        _ => &['a'; 1],
    };
    let most = random.choice([3, WINDOW + 2, 2 * LONGEST_INLINE]).unwrap();
    (0..random.usize(..most)).map(|_| alphabet[random.usize(..alphabet.len())]).collect()
}

fn check(heap: &Heap, text: Gc<Text>, model: &str, random: &mut fastrand::Rng) {
    let fresh = heap.text_from_utf8(model.as_bytes()).unwrap();
    assert_eq!(text.as_str(), model);
    assert_eq!(text.is_ascii(), model.is_ascii());
    assert!(text.same_as(&fresh) && text.lead() == fresh.lead());
    assert_eq!(text.hash_code(), fresh.hash_code());
    assert!(text.is_text(model));
    assert!(!text.same_as(&heap.text(&format!("{model}\0"))));
    assert_eq!(text.char_count(), model.chars().count());

    if let Some(upper) = heap.map_ascii(&text, u8::to_ascii_uppercase) {
        let expected = heap.text(&model.to_uppercase());
        assert!(upper.same_as(&expected) && upper.lead() == expected.lead());
    }

    let offset = model.floor_char_boundary(random.usize(..=model.len()));
    let before = &model[..offset];
    let counts = [before.chars().count(), before.encode_utf16().count()];
    for (unit, position) in [Unit::CodePoint, Unit::Utf16].into_iter().zip(counts) {
        assert_eq!(text.position_of(offset, unit), position);
        assert_eq!(text.offset_of(position, unit), offset);
        assert_eq!(text.offset_of(position + 1, unit), model.ceil_char_boundary(offset + 1));
        assert_eq!(text.offset_of(usize::MAX, unit), model.len());
    }
    for needle in [",", "\0", "é", "ab", ""] {
        let found = model[offset..].find(needle).map(|at| offset + at);
        assert_eq!(text.find_from(offset, needle), found);
    }
}

#[test]
fn slices_and_concatenations_agree_with_a_model() {
    let heap = Heap::new(Default::default(), usize::MAX);
    let mut random = fastrand::Rng::with_seed(15);
    for _ in 0..60 {
        let first = random_string(&mut random);
        let mut made = vec![(heap.text(&first), first)];
        for _ in 0..30 {
            // Mostly the latest, so that buffers grow, but earlier strings share them too.
            let index =
                if random.u8(..4) > 0 { made.len() - 1 } else { random.usize(..made.len()) };
            let (text, model) = &made[index];
            let piece = random_string(&mut random);
            let next = match random.u8(..3) {
                0 => (heap.concat(text, &heap.text(&piece)).unwrap(), format!("{model}{piece}")),
                1 => (heap.concat(&heap.text(&piece), text).unwrap(), format!("{piece}{model}")),
                _ => {
                    let start = model.floor_char_boundary(random.usize(..=model.len() / 3));
                    let end = model.ceil_char_boundary(random.usize(start..=2 * model.len()));
                    (heap.slice(text, start..end), model[start..end].to_owned())
                }
            };
            check(&heap, next.0, &next.1, &mut random);
            made.push(next);
        }
        made.iter().for_each(|(text, model)| check(&heap, *text, model, &mut random));
    }
}

#[test]
fn a_text_that_grows_at_both_ends_is_seldom_copied() {
    let heap = Heap::new(Default::default(), usize::MAX);
    let (mut text, piece) = (heap.text(&"é".repeat(LONGEST_INLINE)), heap.text("()"));
    let mut copies = 0;
    for _ in 0..10_000 {
        let longer = heap.concat(&heap.concat(&piece, &text).unwrap(), &piece).unwrap();
        copies += usize::from(!longer.place().unwrap().0.is(text.place().unwrap().0));
        text = longer;
    }
    assert!(copies < 20, "{copies}");
}

#[test]
fn a_large_string_is_adopted_and_its_large_slices_share_it() {
    let heap = Heap::new(Default::default(), usize::MAX);
    let model = "aé".repeat(50_000);
    let text = heap.text_from_string(model.clone());
    check(&heap, text, &model, &mut fastrand::Rng::with_seed(1));
    assert_eq!(heap.slice(&text, 3..text.len()).as_ptr(), text[3..].as_ptr());
    assert_ne!(heap.slice(&text, 3..3000).as_ptr(), text[3..].as_ptr());
}
