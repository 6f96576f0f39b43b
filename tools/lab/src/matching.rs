//! Bipartite matching by shortest augmenting paths.

/// Gives each of the `left` vertices `demand` neighbours of its own among the `right` ones.
///
/// Returns the owner of each right vertex, or `None` if Hall's condition fails.
pub fn assign<N: Iterator<Item = usize>>(
    left: usize,
    right: usize,
    demand: usize,
    neighbours: impl Fn(usize) -> N,
) -> Option<Vec<Option<u32>>> {
    let mut owners: Vec<Option<u32>> = vec![None; right];
    // For a vertex that the search has reached: who wants which of its neighbours.
    let mut claims: Vec<Option<(usize, usize)>> = vec![None; left];
    let mut queue = Vec::new();
    for root in (0..left).flat_map(|root| std::iter::repeat_n(root, demand)) {
        queue.push(root);
        let mut head = 0;
        let free = 'search: loop {
            let vertex = *queue.get(head)?;
            head += 1;
            for neighbour in neighbours(vertex) {
                let Some(owner) = owners[neighbour] else { break 'search (vertex, neighbour) };
                let owner = owner as usize;
                if owner != root && claims[owner].is_none() {
                    claims[owner] = Some((vertex, neighbour));
                    queue.push(owner);
                }
            }
        };
        for (vertex, neighbour) in std::iter::successors(Some(free), |&(last, _)| claims[last]) {
            owners[neighbour] = Some(vertex as u32);
        }
        queue.drain(..).for_each(|vertex| claims[vertex] = None);
    }
    Some(owners)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_assignment_is_found_exactly_when_halls_condition_holds() {
        for (edges, demand) in (0..1u32 << 18).step_by(5).zip([1, 2].into_iter().cycle()) {
            let row = |vertex: usize| edges >> (6 * vertex) & 63;
            let ones = |set: u32| (0..6).filter(move |bit| set >> bit & 1 == 1);
            let hall = (1..8).all(|subset| {
                let reached = ones(subset).fold(0, |all, vertex| all | row(vertex));
                reached.count_ones() >= demand * subset.count_ones()
            });
            let owners = assign(3, 6, demand as usize, |vertex| ones(row(vertex)));
            assert_eq!(owners.is_some(), hall);
            let Some(owners) = owners else { continue };
            for vertex in 0..3 {
                let owned = ones(row(vertex)).filter(|&at| owners[at] == Some(vertex as u32));
                assert_eq!(owned.count(), demand as usize);
            }
        }
    }
}
