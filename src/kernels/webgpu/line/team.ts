// Threads work in teams of `u.lanes`, one team to each of `u.items`. A workgroup holds as many teams
// as fit, so a million short slices keep a GPU as busy as a few long ones.

const USUAL_THREADS = 64;
const MAX_LANES = 256;

/** Only a long slice gets a large workgroup, whose shared memory is slow to compile in software. */
export function threadsFor(lanes: number): number {
  return lanes > USUAL_THREADS ? MAX_LANES : USUAL_THREADS;
}

/** The team for a loop of this length. A sum then takes about as many turns as the loop does. */
export function lanesFor(length: number): number {
  return Math.min(MAX_LANES, 2 ** Math.ceil(Math.log2(length) / 2));
}

/** Every thread of a workgroup must call the functions whose names start with `team`, and `sync`. */
export const TEAM = /* wgsl */ `
  /** The lane of a thread that has no item. It is past the end of every loop. */
  const IDLE = 1 << 30;
  const HUGE = 3.4e38;

  var<private> item: i32;
  var<private> lane: i32;
  var<private> seat: i32;
  var<workgroup> offered: array<vec4f, THREADS>;
  var<workgroup> returned: array<vec4f, THREADS>;

  fn takeSeat(group: i32, thread: i32) {
    let wanted = group * (THREADS / u.lanes) + thread / u.lanes;
    seat = thread;
    item = min(wanted, u.items - 1);
    lane = select(IDLE, thread % u.lanes, wanted < u.items);
  }

  /** Shows each thread what the others have written. */
  fn sync() {
    workgroupBarrier();
    storageBarrier();
  }

  struct Span { first: i32, end: i32 }

  /** This lane's part of a running total. */
  fn spanOf(count: i32) -> Span {
    let size = (count + u.lanes - 1) / u.lanes;
    let first = min(lane, u.lanes) * size;
    return Span(min(first, count), min(first + size, count));
  }

  /** The team's sums of the first \`sums\` channels, and its maxima of the others. */
  fn teamReduce(own: vec4f, sums: i32) -> vec4f {
    let leader = seat - seat % u.lanes;
    offered[seat] = own;
    workgroupBarrier();
    if (seat == leader) {
      var total = own;
      for (var k = leader + 1; k < leader + u.lanes; k++) {
        total = select(max(total, offered[k]), total + offered[k], vec4i(0, 1, 2, 3) < vec4i(sums));
      }
      returned[leader] = total;
    }
    workgroupBarrier();
    return returned[leader];
  }

  fn teamSum(own: f32) -> f32 {
    return teamReduce(vec4f(own), 4).x;
  }

  /** Over the earlier lanes: the sums of x and y, and the maximum of z. Over the later: the sum of w. */
  fn teamScan(own: vec4f) -> vec4f {
    offered[seat] = own;
    workgroupBarrier();
    if (seat % u.lanes == 0) {
      var before = vec3f(0, 0, -HUGE);
      for (var k = seat; k < seat + u.lanes; k++) {
        returned[k] = vec4f(before, 0);
        before = vec3f(before.xy + offered[k].xy, max(before.z, offered[k].z));
      }
      var after = 0.0;
      for (var k = seat + u.lanes - 1; k >= seat; k--) {
        returned[k].w = after;
        after += offered[k].w;
      }
    }
    workgroupBarrier();
    return returned[seat];
  }
`;
