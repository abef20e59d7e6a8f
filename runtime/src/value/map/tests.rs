//! A map that gains and loses keys at random must agree with a plain list of pairs.

use crate::heap::Heap;
use crate::value::Value;

#[test]
fn a_table_agrees_with_a_list_of_pairs() {
    let heap = Heap::new(Default::default(), usize::MAX);
    let mut random = fastrand::Rng::with_seed(15);
    let keys_for = |number: usize| {
        let name = heap.text(&format!("{number:0width$}", width = number % 20));
        let whole = Value::Int(number as i64);
        [whole, Value::Text(name), Value::Symbol(name), Value::List(heap.list(&[whole]))]
    };
    let (map, mut model) = (heap.map(), Vec::<(Value, Value)>::new());
    let mut right_hints = 0;
    for step in 0..12_000 {
        let key = keys_for(random.usize(..80))[random.usize(..4)];
        let position = model.iter().position(|(known, _)| known.equals(key));
        assert_eq!(map.get(key).map(Value::bits), position.map(|at| model[at].1.bits()));
        if let Some(place) = map.find_at_first_try(key) {
            assert_eq!(place.map(|it| it.get().bits()), map.get(key).map(Value::bits));
        }
        if let Value::Text(text) = key {
            text.set_position_hint(random.usize(..300));
            for _ in 0..2 {
                let hinted = map.find_by_hint(&text).map(|it| it.get().bits());
                let found = map.find(&heap, key).map(|it| it.get().bits());
                assert!(hinted.is_none() || hinted == found);
                right_hints += usize::from(hinted.is_some());
            }
        }
        // It grows for a while, and then dwindles.
        if step % 4000 < 2000 && random.u8(..4) > 0 {
            map.insert(&heap, key, Value::Int(step)).unwrap();
            match position {
                Some(at) => model[at].1 = Value::Int(step),
                None => model.push((key, Value::Int(step))),
            }
        } else {
            let removed = map.remove(&heap, key).unwrap();
            assert_eq!(removed.map(Value::bits), position.map(|at| model.remove(at).1.bits()));
        }
        if step % 50 == 0 {
            assert_eq!(map.len(), model.len());
            let mut pairs = map.iter().zip(&model);
            assert!(pairs.all(|((key, value), known)| key.equals(known.0) && value.is(known.1)));
        }
    }
    assert!(right_hints > 300, "{right_hints}");
}
