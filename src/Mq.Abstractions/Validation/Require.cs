using System.Diagnostics.CodeAnalysis;
using System.Text;

namespace Mq;

/// <summary>
/// Checks what callers hand in. Each check throws an <see cref="MqException"/> before anything has changed.
/// </summary>
/// <remarks>
/// The text given to <see cref="That"/> is built even when the check passes. So a check that runs for every message
/// uses <c>if</c> and <c>throw</c> where its text is not a constant.
/// </remarks>
internal static class Require
{
    public static void That([DoesNotReturnIf(false)] bool condition, string problem, MqError error = MqError.Invalid)
    {
        if (!condition)
            throw new MqException(error, problem);
    }

    /// <summary>Returns the name of a queue or a consumer, unless it is null.</summary>
    public static string Name(string what, string name) =>
        name ?? throw new MqException(MqError.Invalid, $"The {what}'s name cannot be null.");

    public static void Duration(string name, TimeSpan value)
    {
        var inRange = value > TimeSpan.Zero && value <= Limits.Duration;
        That(inRange, $"{name} must be longer than zero and at most 100 years.");
    }

    public static void Postponement(TimeSpan delay) =>
        That(IsValidDelay(delay), "A postponement must be from zero to 100 years.");

    /// <summary>Checks how many items a caller asks for at once.</summary>
    public static void Count(string name, int value)
    {
        if (value is < 1 or > Limits.BatchMessages)
            throw new MqException(MqError.Invalid, $"{name} must be from 1 to {Limits.BatchMessages}.");
    }

    /// <summary>Checks how many items a caller hands in at once.</summary>
    public static void Items(int count)
    {
        if (count > Limits.BatchMessages)
            throw TooLarge($"One request takes at most {Limits.BatchMessages} items, not {count}.");
    }

    /// <summary>Refuses strict order in a queue that has several partitions.</summary>
    public static void OrderKept(bool strict, int partitions) =>
        That(
            !strict || partitions == 1,
            "order = strict cannot be kept across partitions; use keys, or one partition."
        );

    public static void Results(Ack[] acks)
    {
        if (!acks.All(ack => FitsResult(ack.Result)))
            throw TooLarge($"A result takes at most {Limits.ResultBytes} bytes.");
    }

    public static bool FitsResult(string? result) =>
        result is null || Encoding.UTF8.GetByteCount(result) <= Limits.ResultBytes;

    public static void Publishable(Message message, int maxMessageSize, bool isHandOff)
    {
        That(message is not null, "A message cannot be null.");
        That(!message.Body.IsEmpty, "The message is empty; a body needs at least one byte.");
        if (message.Body.Length > maxMessageSize)
            throw TooLarge($"The message has {message.Body.Length} bytes; max-message-size is {maxMessageSize}.");
        That(message.Priority is >= 0 and <= 9, "priority must be from 0 to 9.");
        if (message.HasTimes)
            Times(message, isHandOff);
        Key("A group", message.Group);
        Key("A key", message.Key);
        Key("A de-duplication key", message.DedupeKey);
        if (message.Headers.Count > 0)
            Headers(message.Headers);
    }

    public static void Storable(MessageFilter filter)
    {
        string?[] texts = [filter.StartsWith, filter.Contains, filter.Regex, filter.Json];
        That(texts.All(text => UnicodeText.IsValid(text)), "A filter's text must be valid Unicode.");
        if (filter.Headers is null)
            return;
        foreach (var (name, value) in filter.Headers)
            That(IsStorableHeader(name, value), $"filter.headers needs a value for '{name}', in valid Unicode.");
    }

    public static void Storable(Checkpoint checkpoint)
    {
        That(checkpoint is { Name: not null, Value: not null }, "A checkpoint needs a name and a value.");
        Key("A checkpoint's name", checkpoint.Name);
        if (!FitsResult(checkpoint.Value))
            throw TooLarge($"A checkpoint's value takes at most {Limits.ResultBytes} bytes.");
        That(UnicodeText.IsValid(checkpoint.Value), "A checkpoint's value must be valid Unicode.");
        if (!FitsResult(checkpoint.Expected))
            throw TooLarge($"A checkpoint's expected value takes at most {Limits.ResultBytes} bytes.");
    }

    public static void Storable(BatchSequence sequence)
    {
        Key("A producer's name", sequence.Producer ?? "");
        That(sequence.Number >= 0, "A batch's sequence number cannot be negative.");
    }

    public static void Storable(Signal signal)
    {
        That(signal is not null, "A signal cannot be null.");
        That(signal.Result is null || signal.Error is null, "A signal has a result or an error, not both.");
        That(signal.Error is not "", "A rejection needs an error that says why.");
        if (!FitsResult(signal.Result))
            throw TooLarge($"A result takes at most {Limits.ResultBytes} bytes.");
        if (signal.Error?.Length > Limits.ErrorLength)
            throw TooLarge($"A rejection's error takes at most {Limits.ErrorLength} characters.");
        That(UnicodeText.IsValid(signal.Result ?? signal.Error), "A signal's text must be valid Unicode.");
        Key("The name of who gave a signal", signal.By);
    }

    public static void Key(string what, string? key)
    {
        if (key is null)
            return;
        var isValid = key.Length is >= 1 and <= Limits.KeyLength && UnicodeText.IsValid(key);
        if (!isValid)
        {
            var problem = $"{what} must be 1 to {Limits.KeyLength} characters of valid Unicode.";
            throw new MqException(MqError.Invalid, problem);
        }
    }

    private static void Times(Message message, bool isHandOff)
    {
        var hasDelay = message.Delay != TimeSpan.Zero;
        That(IsValidDelay(message.Delay), "delay must be from zero to 100 years.");
        That(!hasDelay || message.At is null, "A message has a delay or a time to start ('at'), not both.");
        if (isHandOff)
            That(!hasDelay && message.At is null, "A queue of capacity 0 takes no delay, and no time to start ('at').");
        That(
            message.ExpiresAfter is null || message.ExpiresAt is null,
            "A message expires after a duration or at a time, not both."
        );
        if (message.ExpiresAfter is { } duration)
            That(
                duration > TimeSpan.Zero && IsValidDelay(duration),
                "expires must be longer than zero and at most 100 years."
            );
        That(IsValidTime(message.At), "at must be before the year 9000.");
        That(IsValidTime(message.ExpiresAt), "expires must be before the year 9000.");
    }

    public static void Headers(IReadOnlyDictionary<string, string> headers)
    {
        if (headers.Count > Limits.Headers)
            throw TooLarge($"A message takes at most {Limits.Headers} headers.");

        long bytes = 0;
        foreach (var (name, value) in headers)
        {
            var isValid = name.Length > 0 && IsStorableHeader(name, value);
            That(isValid, "A header needs a name and a value, in valid Unicode.");
            bytes += Encoding.UTF8.GetByteCount(name) + Encoding.UTF8.GetByteCount(value);
        }
        if (bytes > Limits.HeaderBytes)
            throw TooLarge($"A message's headers take at most {Limits.HeaderBytes} bytes together.");
    }

    // A delay or a timeout that is added to it must still give a date.
    private static bool IsValidTime(DateTimeOffset? time) => time is null || time.Value.UtcDateTime.Year < 9000;

    private static bool IsValidDelay(TimeSpan delay) => delay >= TimeSpan.Zero && delay <= Limits.Duration;

    private static bool IsStorableHeader(string name, string? value) =>
        value is not null && UnicodeText.IsValid(name) && UnicodeText.IsValid(value);

    private static MqException TooLarge(string problem) => new(MqError.TooLarge, problem);
}
