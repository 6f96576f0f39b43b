// A C interface to marisa, for marisa.rs. No exception leaves it.

#include <marisa.h>

#include <cstdint>

struct Slice {
  const char *start;
  size_t length;
};

extern "C" {

// Writes a trie of the keys at the library's default settings, and each key's id to `ids`.
bool marisa_write(const char *path, const Slice *keys, size_t count, uint32_t *ids) try {
  marisa::Keyset keyset;
  for (size_t row = 0; row < count; row++) keyset.push_back(keys[row].start, keys[row].length);
  marisa::Trie trie;
  trie.build(keyset);
  trie.save(path);
  for (size_t row = 0; row < count; row++) ids[row] = static_cast<uint32_t>(keyset[row].id());
  return true;
} catch (...) {
  return false;
}

// The trie at the start of `bytes`, which must outlive it, or null.
marisa::Trie *marisa_open(Slice bytes) try {
  marisa::Trie trie;
  trie.map(bytes.start, bytes.length);
  auto *opened = new marisa::Trie;
  opened->swap(trie);
  return opened;
} catch (...) {
  return nullptr;
}

void marisa_close(marisa::Trie *trie) { delete trie; }

size_t marisa_bytes(const marisa::Trie *trie) { return trie->io_size(); }

marisa::Agent *marisa_agent_new() noexcept { return new marisa::Agent; }

void marisa_agent_free(marisa::Agent *agent) { delete agent; }

// The key's id, or -1.
int64_t marisa_lookup(const marisa::Trie *trie, marisa::Agent *agent, Slice key) noexcept {
  agent->set_query(key.start, key.length);
  return trie->lookup(*agent) ? static_cast<int64_t>(agent->key().id()) : -1;
}
}
