namespace Mq.Rules;

/// <summary>
/// The one way in which the rules answer a caller. Any answer ends the command's wait and its timeout.
/// </summary>
internal sealed class Replies(PendingCommits commits, TimerQueue timers, RulesClock clock)
{
    /// <summary>Answers that reveal nothing stored, and so need not wait for a commit.</summary>
    public List<Command> Immediate { get; } = [];

    /// <summary>Starts the command's timeout, unless an earlier wait has.</summary>
    public void StartTimeout(Command command)
    {
        if (command.Timer is null && command.Timeout != Micros.Never)
            command.Timer = timers.Set(clock.Now + command.Timeout, command);
    }

    /// <summary>Answers once the records so far are on disk.</summary>
    public void Answer<T>(Command<T> command, T answer)
    {
        command.Answer = answer;
        EndWait(command);
        commits.Current.Answers.Add(command);
    }

    /// <summary>Refuses once the records so far are on disk.</summary>
    public void Refuse(Command command, Exception refusal)
    {
        command.Refusal = refusal;
        EndWait(command);
        commits.Current.Answers.Add(command);
    }

    /// <summary>Refuses a command that changed nothing, even while the store is slow.</summary>
    public void RefuseNow(Command command, Exception refusal)
    {
        command.Refusal = refusal;
        EndWait(command);
        Immediate.Add(command);
    }

    /// <summary>Answers a command that changed nothing, even while the store is slow.</summary>
    public void AnswerNow<T>(Command<T> command, T answer)
    {
        command.Answer = answer;
        EndWait(command);
        Immediate.Add(command);
    }

    private void EndWait(Command command)
    {
        timers.Cancel(command.Timer);
        command.Timer = null;
        command.LeaveWaitList();
    }
}
