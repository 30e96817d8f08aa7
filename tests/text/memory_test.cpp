#include "support/memory.hpp"

#include "tests/support/files.hpp"

namespace dualis::test {
namespace {

// The kernel's files, for a machine with 1,024,000 bytes available.
class Memory : public testing::Test {
 protected:
  Memory() { put("proc/meminfo", "MemTotal: 4000 kB\nMemFree: 10 kB\nMemAvailable: 1000 kB\n"); }

  void put(const std::string& name, const std::string& text) {
    std::filesystem::create_directories((root / name).parent_path());
    root.write(name, text);
  }
  void put_version_1(const std::string& group, const std::string& limit, const std::string& used) {
    put("sys/fs/cgroup/" + group + "/memory.limit_in_bytes", limit + "\n");
    put("sys/fs/cgroup/" + group + "/memory.stat", "cache 7000\nrss 1\ntotal_cache 7000\ntotal_rss " + used + "\n");
  }
  [[nodiscard]] double at_hand() const { return memory_at_hand(root.path()); }

  Scratch root;
  const std::string no_limit = "9223372036854771712";  // As version 1 writes it.
};

TEST_F(Memory, TheTightestOfAVersion1GroupAndThoseAboveItCounts) {
  put("proc/self/cgroup", "5:cpu,cpuacct:/other\n4:memory:/slurm/job:7\n1:name=systemd:/other\n0::/other\n");
  put_version_1("memory", no_limit, "900000");
  put_version_1("memory/other", "10", "0");
  EXPECT_EQ(at_hand(), 1'024'000);
  put_version_1("memory/slurm/job:7", "500000", "100000");
  EXPECT_EQ(at_hand(), 400'000);
  put_version_1("memory/slurm", "800000", "600000");
  EXPECT_EQ(at_hand(), 200'000);
}

TEST_F(Memory, AContainerSeesItsOwnVersion1GroupAtTheMount) {
  put("proc/self/cgroup", "4:blkio,memory:/docker/0123abcd\n");
  put_version_1("blkio,memory", "300000", "50000");
  EXPECT_EQ(at_hand(), 250'000);
}

TEST_F(Memory, TheTightestOfAVersion2GroupAndThoseAboveItCounts) {
  put("proc/self/cgroup", "0::/user/session\n");
  put("sys/fs/cgroup/user/session/memory.max", "max\n");
  EXPECT_EQ(at_hand(), 1'024'000);
  put("sys/fs/cgroup/user/memory.max", "700000\n");
  put("sys/fs/cgroup/user/memory.stat", "anon 100000\nfile 500000\n");
  EXPECT_EQ(at_hand(), 600'000);
}

}  // namespace
}  // namespace dualis::test
