export { type FailoverFacts, regionsToRestart } from '../scheduler/failover.js';
export { LazyFromSourcesStrategy, PipelinedRegionStrategy, type SchedulingStrategy } from '../scheduler/strategies.js';
export type { ResourceProfile, SlotRequest, SlotState, SlotStatus, TaskSlot } from '../scheduler/task-slot.js';
export { type SlotTableOptions, TaskSlotTable } from '../scheduler/task-slot-table.js';
export {
  type Edge,
  type ExchangeType,
  ExecutionTopology,
  LogicalTopology,
  type Region,
  type Subtask,
  type Vertex,
} from '../scheduler/topology.js';
export {
  type GroupStatus,
  type SupervisedWorker,
  type SupervisorOptions,
  type WorkerGroup,
  type WorkerState,
  WorkerSupervisor,
} from '../scheduler/worker-supervisor.js';
