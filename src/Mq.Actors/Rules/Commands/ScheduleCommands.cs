namespace Mq.Rules;

/// <summary>Pauses or resumes a schedule.</summary>
internal sealed class PauseSchedule(string schedule, bool paused) : Command<bool>
{
    public string Schedule => schedule;
    public bool Paused => paused;
}

/// <summary>Runs a schedule now. Its answer is the message's id.</summary>
internal sealed class RunSchedule(string schedule) : Command<MessageId>
{
    public string Schedule => schedule;
}
