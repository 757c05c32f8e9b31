using System.Diagnostics.CodeAnalysis;
using Akka.Event;
using Mq.Rules;

namespace Mq.Actors;

/// <summary>
/// Commands that reached the queue actor together, in arrival order. Each is taken exactly once: by the coordinator,
/// or by the queue actor if that coordinator stops first. So no caller is left without an answer.
/// </summary>
internal sealed class CommandBurst(Command?[] commands) : IDeadLetterSuppression
{
    private int _taken;

    public bool IsEmpty => Volatile.Read(ref _taken) >= commands.Length;

    public bool TryTake([NotNullWhen(true)] out Command? command)
    {
        var index = Interlocked.Increment(ref _taken) - 1;
        if (index >= commands.Length)
        {
            command = null;
            return false;
        }
        command = commands[index]!;
        // The queue actor keeps the burst for a while, and must not keep the messages alive.
        commands[index] = null;
        return true;
    }

    /// <summary>Refuses the commands that nobody has taken.</summary>
    public void RefuseRest(Func<MqException> refusal)
    {
        while (TryTake(out var command))
            command.Fail(refusal());
    }
}
