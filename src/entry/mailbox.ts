export type { Clock } from '../base/clock.js';
export { BREATHER, type Pause, type PauseReason, type Work, wait, waitUntil } from '../base/work.js';
export { MailboxProcessor } from '../mailbox/mailbox-processor.js';
export { ProcessingTimeService } from '../mailbox/processing-time-service.js';
export { ScheduledExecutor, type ScheduledTask } from '../mailbox/scheduled-executor.js';
export { type Mail, type MailboxState, TaskMailbox } from '../mailbox/task-mailbox.js';
