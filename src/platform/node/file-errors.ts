import { describeThrown, InputError, StorageError } from '../../base/errors.js';

const CAUSES: Readonly<Record<string, string>> = {
  ENOENT: 'there is no such file or folder. Check the path.',
  ENOTDIR: 'part of the path is not a folder. Check the path.',
  EISDIR: 'it is a folder.',
  EACCES: 'permission is denied. Check who may use it.',
  EPERM: 'permission is denied. Check who may use it.',
  EROFS: 'the file system is read-only. Choose another place.',
  ENOSPC: 'the disk is full. Free some space, or choose another disk.',
  EDQUOT: 'the disk quota is used up. Free some space, or choose another disk.',
  EFBIG: 'the file is larger than this disk or process allows. Choose another disk, or lift the limit.',
  EMFILE: 'too many files are open. Raise the limit (ulimit -n), or lower the parallelism.',
  EPIPE: 'its reader has closed it.',
};

export function codeOf(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}

function causeOf(error: unknown): string {
  return CAUSES[codeOf(error) ?? ''] ?? describeThrown(error);
}

export function readError(path: string, error: unknown): InputError {
  return new InputError({ file: path }, causeOf(error));
}

export function writeError(path: string, error: unknown): StorageError {
  const remedy = path.endsWith('.spill')
    ? ' Spill files go where spillDir (--spill-dir) says, and more memory means fewer of them.'
    : '';
  return new StorageError(`Cannot write ${path}: ${causeOf(error)}${remedy}`, { cause: error });
}

export function writing<Result>(path: string, action: () => Result): Result {
  try {
    return action();
  } catch (error) {
    throw error instanceof StorageError ? error : writeError(path, error);
  }
}
