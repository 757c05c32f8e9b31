namespace Mq.Rules;

// Which part carries out each command.
internal sealed partial class QueueRules
{
    private void Apply(Command command)
    {
        using var attributed = _recorder.Attribution.Begin(command);
        switch (command)
        {
            case Publish publish:
                _admission.Publish(publish);
                break;
            case Redrive redrive:
                _admission.Redrive(redrive);
                break;
            case Take take:
                _workers.Add(take);
                StartWork();
                _workers.WaitOrAnswer(take);
                break;
            case Peek peek:
                _workers.Peek(peek);
                break;
            case Acknowledge acknowledge:
                _leases.Acknowledge(acknowledge);
                break;
            case Reject reject:
                _leases.Reject(reject);
                break;
            case Renew renew:
                _leases.Renew(renew);
                break;
            case Postpone postpone:
                _leases.Postpone(postpone);
                break;
            case GiveSignal give:
                _signals.Give(give);
                break;
            case Retry retry:
                AnswerChange(retry, _retries.Retry(retry));
                break;
            case Hold hold:
                _dispatch.Hold(hold);
                _replies.Answer(hold, true);
                break;
            case Register register:
                _registration.Register(register.Consumers);
                AnswerChange(register, true);
                break;
            case Remove remove:
                _control.Remove(remove.Consumer, remove.Skip);
                AnswerChange(remove, true);
                break;
            case Pause pause:
                _control.SetPaused(pause.Consumer, pause.Paused);
                AnswerChange(pause, true);
                break;
            case PauseSchedule pause:
                _schedules.SetPaused(pause);
                break;
            case RunSchedule run:
                _schedules.RunNow(run);
                break;
            case Cancel cancel:
                _cancelAndPurge.Cancel(cancel);
                break;
            case CancelMany cancel:
                _cancelAndPurge.Cancel(cancel);
                break;
            case Purge purge:
                _cancelAndPurge.Purge(purge);
                break;
            case GetStatus query:
                var status = _statusReports.Status() with { Schedules = _schedules.Statuses() };
                _replies.Answer(query, status with { LargestGroups = _groupReports.Largest() });
                break;
            case GetMessage query:
                _replies.Answer(query, _messageReports.Find(query.Id));
                break;
            case ListDead query:
                _replies.Answer(query, _messageReports.ListDead(query.Max, query.After));
                break;
            case ISearchHeld search:
                search.Run(new HeldMessages(State, Consumers, _messageReports, _clock), _replies);
                break;
            case GetCheckpoint query:
                _replies.Answer(query, State.Checkpoints.GetValueOrDefault(query.Name));
                break;
            default:
                throw new ArgumentOutOfRangeException(nameof(command));
        }
    }

    private void AnswerChange<T>(Command<T> command, T answer)
    {
        command.Recorded = true;
        _replies.Answer(command, answer);
    }
}
