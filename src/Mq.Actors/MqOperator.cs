namespace Mq;

/// <summary>Names the person or program for whom the application operates its queues, for the audit log.</summary>
public static class MqOperator
{
    private static readonly AsyncLocal<Scope?> Current = new();

    internal static string? Name => Current.Value?.Name;

    /// <summary>
    /// Until the result is disposed, the calling code's changes to any <see cref="MessageQueue"/> have this name as
    /// their <see cref="AuditEntry.By"/>. That holds for a pause, redrive, retry, cancel, purge or signal, and for any
    /// other change to a consumer or a schedule. It does not hold for the queue's handlers.
    /// </summary>
    /// <param name="name">Up to 256 characters. Null or empty means that the operator is unknown.</param>
    /// <exception cref="MqException">The name is too long.</exception>
    public static IDisposable ActAs(string? name)
    {
        name = string.IsNullOrEmpty(name) ? null : UnicodeText.Repair(name);
        Require.Key("An operator's name", name);
        var scope = new Scope(name, outer: Current.Value);
        Current.Value = scope;
        return scope;
    }

    private sealed class Scope(string? name, Scope? outer) : IDisposable
    {
        public string? Name { get; private set; } = name;

        public void Dispose()
        {
            // A task or timer that was started inside the scope still refers to it.
            Name = null;
            if (Current.Value == this)
                Current.Value = outer;
        }
    }
}
