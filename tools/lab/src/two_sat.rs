//! 2-SAT by the strongly connected components of the implication graph (Aspvall, Plass and Tarjan).

/// Literal `2 * variable + value` says that the variable has that value, so `^ 1` negates it.
pub type Literal = usize;

/// Values under which no pair of `conflicts` has both its literals true, if there are any.
pub fn solve(variables: usize, conflicts: &[(Literal, Literal)]) -> Option<Vec<bool>> {
    let mut implied = vec![Vec::new(); 2 * variables];
    for &(a, b) in conflicts {
        implied[a].push(b ^ 1);
        implied[b].push(a ^ 1);
    }

    // Kosaraju's second pass, which numbers the components in topological order. It needs no
    // reversed graph, since a implies b exactly when not b implies not a.
    let mut components = vec![None; implied.len()];
    let mut stack = Vec::new();
    for (component, root) in postorder(&implied).into_iter().rev().enumerate() {
        stack.push(root);
        while let Some(literal) = stack.pop() {
            if components[literal].is_none() {
                components[literal] = Some(component);
                stack.extend(implied[literal ^ 1].iter().map(|other| other ^ 1));
            }
        }
    }
    components.chunks(2).map(|pair| (pair[0] != pair[1]).then_some(pair[1] > pair[0])).collect()
}

fn postorder(successors: &[Vec<Literal>]) -> Vec<Literal> {
    let mut order = Vec::with_capacity(successors.len());
    let mut visited = vec![false; successors.len()];
    let mut stack = Vec::new();
    for root in 0..successors.len() {
        if !std::mem::replace(&mut visited[root], true) {
            stack.push((root, successors[root].iter()));
        }
        while let Some((literal, rest)) = stack.last_mut() {
            if let Some(&next) = rest.find(|&&next| !visited[next]) {
                visited[next] = true;
                stack.push((next, successors[next].iter()));
            } else {
                order.push(*literal);
                stack.pop();
            }
        }
    }
    order
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_solver_agrees_with_trying_every_assignment() {
        let mut rng = fastrand::Rng::with_seed(0);
        for clauses in (0..20).cycle().take(4000) {
            let conflicts: Vec<_> =
                (0..clauses).map(|_| (rng.usize(..12), rng.usize(..12))).collect();
            let satisfies = |values: &[bool]| {
                let holds = |literal: Literal| values[literal / 2] == (literal % 2 == 1);
                !conflicts.iter().any(|&(a, b)| holds(a) && holds(b))
            };
            let values_of = |set: u32| [0, 1, 2, 3, 4, 5].map(|bit| set >> bit & 1 == 1);
            match solve(6, &conflicts) {
                Some(values) => assert!(satisfies(&values)),
                None => assert!(!(0..64).any(|set| satisfies(&values_of(set)))),
            }
        }
    }
}
