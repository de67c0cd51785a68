// The soft rank of Blondel et al. (2020): the Euclidean projection of x / strength onto the convex
// hull of the permutations of 1 … n. A sort reduces it to an isotonic regression.
//
//   line_isotonic ROWS N STRENGTH BUDGET_MS
//
// Reads float32 [rows, n] matrices: a cotangent, then the inputs, which it takes in turn. Writes
// float32: the median milliseconds of a pass, then the ranks and the gradient of the first input.
#include <algorithm>
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <vector>

class SoftRank {
 public:
  SoftRank(int n, double strength) : n(n), scale(1 / strength), sorted(n), blocks(n) {}

  void forward(const float* x, float* ranks) {
    for (int i = 0; i < n; i++) sorted[i] = {x[i], i};
    std::sort(sorted.begin(), sorted.end(), [](Entry a, Entry b) { return a.value < b.value; });
    // Pool adjacent violators: the increasing fit to the sorted values less their ranks.
    blockCount = 0;
    for (int i = 0; i < n; i++) {
      Block block{scale * sorted[i].value - (i + 1), 1};
      while (blockCount > 0) {
        const Block& last = blocks[blockCount - 1];
        if (last.sum * block.size < block.sum * last.size) break;
        block = {block.sum + last.sum, block.size + last.size};
        blockCount--;
      }
      blocks[blockCount++] = block;
    }
    const Entry* entry = sorted.data();
    for (int k = 0; k < blockCount; k++) {
      const double mean = blocks[k].sum / blocks[k].size;
      for (const Entry* end = entry + blocks[k].size; entry < end; entry++) {
        ranks[entry->index] = scale * entry->value - mean;
      }
    }
  }

  // The Jacobian of the last forward pass removes each block's mean.
  void backward(const float* cotangent, float* gradient) const {
    const Entry* entry = sorted.data();
    for (int k = 0; k < blockCount; k++) {
      const Entry* end = entry + blocks[k].size;
      double mean = 0;
      for (const Entry* member = entry; member < end; member++) mean += cotangent[member->index];
      mean /= blocks[k].size;
      for (; entry < end; entry++) gradient[entry->index] = scale * (cotangent[entry->index] - mean);
    }
  }

 private:
  struct Entry {
    float value;
    int index;
  };
  struct Block {
    double sum;
    int size;
  };
  const int n;
  const double scale;
  std::vector<Entry> sorted;
  std::vector<Block> blocks;
  int blockCount = 0;
};

// As medianTime in ../harness.ts.
template <typename Run>
float medianTime(Run run, double budgetMs) {
  using Clock = std::chrono::steady_clock;
  auto sample = [&](double budget, size_t least) {
    std::vector<double> times;
    for (double spent = 0; times.size() < least || spent < budget; spent += times.back()) {
      const auto start = Clock::now();
      run();
      times.push_back(std::chrono::duration<double, std::milli>(Clock::now() - start).count());
    }
    std::sort(times.begin(), times.end());
    return times[times.size() / 2];
  };
  sample(budgetMs / 3, 1);
  return sample(budgetMs, 3);
}

int main(int, char** argv) {
  const size_t n = std::atoi(argv[2]), size = std::atoi(argv[1]) * n;
  std::vector<float> cotangent(size), ranks(size), gradient(size), matrix(size);
  std::vector<std::vector<float>> inputs;
  auto read = [&](auto& into) { return std::fread(into.data(), sizeof(float), size, stdin) == size; };
  if (!read(cotangent)) return 1;
  while (read(matrix)) inputs.push_back(matrix);

  SoftRank softRank(n, std::atof(argv[3]));
  auto pass = [&](const std::vector<float>& x) {
    for (size_t start = 0; start < size; start += n) {
      softRank.forward(&x[start], &ranks[start]);
      softRank.backward(&cotangent[start], &gradient[start]);
    }
  };
  size_t turn = 0;
  const float ms = medianTime([&] { pass(inputs[turn++ % inputs.size()]); }, std::atof(argv[4]));
  pass(inputs[0]);
  std::fwrite(&ms, sizeof(float), 1, stdout);
  std::fwrite(ranks.data(), sizeof(float), size, stdout);
  std::fwrite(gradient.data(), sizeof(float), size, stdout);
}
