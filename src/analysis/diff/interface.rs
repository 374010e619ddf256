//! Says how two interfaces differ.

use super::align::{Alignment, Map};
use crate::lang::suggest::quoted;
use crate::lang::{print_domain, print_signature};
use crate::model::{Domain, Interface, Param, Signature};

pub const SIDES: [&str; 2] = ["A", "B"];
/// Domains up to this size are compared by their values, so that `1..=2` is `{1, 2}`.
const LISTED: usize = 1000;

pub fn differences(alignment: &Alignment) -> Vec<String> {
    let mut sentences = missing(alignment, "input", |map| &map.inputs, |own| &own.inputs);
    sentences.extend(missing(alignment, "output", |map| &map.outputs, |own| &own.outputs));
    let common = alignment.interface();
    for (id, input) in common.inputs.iter().enumerate() {
        for param in &input.params {
            let [Some(a), Some(b)] = [0, 1].map(|side| alignment.domain(side, id, param)) else {
                continue;
            };
            if !same_values(common, param, [&a, &b]) {
                let (name, input) =
                    (quoted(&common.registers[param.register].name), quoted(&input.name));
                let [a, b] = [a, b].map(|domain| describe(common, &domain));
                sentences.push(format!("{name} of input {input} is {a} in A, but {b} in B."));
            }
        }
    }
    for (register, domains) in alignment.unlike_choices() {
        let name = quoted(&common.registers[register].name);
        let [a, b] = domains.map(|domain| describe(common, &domain));
        sentences.push(format!("The any() for {name} is {a} in A, but {b} in B."));
    }
    sentences
}

fn missing(
    alignment: &Alignment,
    kind: &str,
    ids: fn(&Map) -> &Vec<usize>,
    signatures: fn(&Interface) -> &Vec<Signature>,
) -> Vec<String> {
    let mut sentences = Vec::new();
    for (side, other) in [(0, 1), (1, 0)] {
        let [own, theirs] = [side, other].map(|side| &alignment.originals[side].interface);
        for (signature, id) in signatures(own).iter().zip(ids(&alignment.maps[side])) {
            let text = print_signature(own, signature);
            match signatures(theirs).iter().find(|s| s.name == signature.name) {
                _ if ids(&alignment.maps[other]).contains(id) => {}
                None => sentences.push(format!("Only {} has the {kind} {text}.", SIDES[side])),
                Some(namesake) if side == 0 => sentences.push(format!(
                    "The {kind} {text} of A and the {kind} {} of B count as two {kind}s: their \
                     parameters differ in name or type.",
                    print_signature(theirs, namesake)
                )),
                Some(_) => {}
            }
        }
    }
    sentences
}

fn same_values(common: &Interface, param: &Param, domains: [&Domain; 2]) -> bool {
    let [a, b] = domains.map(|domain| {
        let values = common.values_of(&Param { domain: domain.clone(), ..*param }, LISTED);
        values.map(|values| values.into_iter().collect::<std::collections::BTreeSet<_>>())
    });
    domains[0] == domains[1] || a.is_some() && a == b
}

fn describe(common: &Interface, domain: &Domain) -> String {
    print_domain(common, domain).map_or("any value".to_owned(), |text| format!("in {text}"))
}
