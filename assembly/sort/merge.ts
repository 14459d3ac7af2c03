// A tournament between sorted buffers of keyed frames. Each inner node of the tree keeps the loser
// of its match, so replacing the winner takes one comparison a level.
import { compareBytes, copyWithSlack, loadPadded, reverseBytes } from '../bytes';
import { MERGE_DONE, MERGE_OUTPUT_FULL, SLACK_BYTES } from '../codes';
import { Cursor } from '../field';
import { frameBytes, keyLength, keyStart } from '../record/frames';

/** Whole frames from `position` to `limit`; an input that is empty on entry has ended. */
@unmanaged
class MergeInput {
  position: usize;
  limit: usize;
  /** The first 8 bytes of the current key as a number, which settles most matches. */
  prefix: u64;
}

function loadPrefix(input: MergeInput): void {
  const frame = input.position;
  input.prefix =
    frame === input.limit
      ? u64.MAX_VALUE
      : reverseBytes(i64x2.extract_lane(loadPadded(keyStart(frame), keyLength(frame)), 0));
}

function breakTie(left: MergeInput, right: MergeInput): bool {
  if (left.position === left.limit) return false;
  if (right.position === right.limit) return true;
  const order = compareBytes(
    keyStart(left.position),
    keyLength(left.position),
    keyStart(right.position),
    keyLength(right.position),
  );
  return order !== 0 ? order < 0 : changetype<usize>(left) < changetype<usize>(right);
}

function beats(left: usize, right: usize): bool {
  const leftInput = changetype<MergeInput>(left);
  const rightInput = changetype<MergeInput>(right);
  if (leftInput.prefix === rightInput.prefix) return breakTie(leftInput, rightInput);
  return leftInput.prefix < rightInput.prefix;
}

/** Plays the matches below `node` and returns their winner. Nodes from `count` on are the inputs. */
function play(inputs: usize, count: i32, tree: usize, node: i32): usize {
  if (node >= count) {
    const input = inputs + ((node - count) << 4);
    loadPrefix(changetype<MergeInput>(input));
    return input;
  }
  const left = play(inputs, count, tree, node << 1);
  const right = play(inputs, count, tree, (node << 1) + 1);
  const leftWins = beats(left, right);
  store<u32>(tree + (node << 2), leftWins ? right : left);
  return leftWins ? left : right;
}

/**
 * Copies frames to `output` in key order. Returns the index of an input that ran empty and must
 * be refilled before the next call, or MERGE_OUTPUT_FULL, or MERGE_DONE. `tree` is scratch.
 */
export function mergeFrames(inputs: usize, count: i32, tree: usize, output: Cursor): i32 {
  let winner = play(inputs, count, tree, 1);
  while (true) {
    const input = changetype<MergeInput>(winner);
    const frame = input.position;
    if (frame === input.limit) return MERGE_DONE;
    const size = frameBytes(frame);
    const target = output.position;
    if (output.limit - target < size + SLACK_BYTES) return MERGE_OUTPUT_FULL;
    inline.always(copyWithSlack(target, frame, size));
    output.position = target + size;
    input.position = frame + size;
    const index = ((winner - inputs) >> 4) as i32;
    if (frame + size === input.limit) return index;
    inline.always(loadPrefix(input));
    for (let node = (index + count) >> 1; node > 0; node >>= 1) {
      const rival = load<u32>(tree + (node << 2)) as usize;
      // The outcome is a coin toss, so it is turned into a mask instead of a branch.
      const exchange = (rival ^ winner) & (0 - (inline.always(beats(rival, winner)) as usize));
      store<u32>(tree + (node << 2), rival ^ exchange);
      winner ^= exchange;
    }
  }
}
