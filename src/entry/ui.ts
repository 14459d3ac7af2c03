export { type MountOptions, mount, type Recorder, record, type Visualizer } from '../ui/mount.js';
export type { RecordedRun } from '../ui/recording.js';
