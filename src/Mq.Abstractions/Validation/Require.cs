using System.Diagnostics.CodeAnalysis;
using System.Text;

namespace Mq;

/// <summary>Checks of what callers hand in. Each throws an <see cref="MqException"/> before anything has changed.</summary>
internal static class Require
{
    public static void That([DoesNotReturnIf(false)] bool condition, string problem, MqError error = MqError.Invalid)
    {
        if (!condition)
            throw new MqException(error, problem);
    }

    public static void Duration(string name, TimeSpan value) =>
        That(
            value > TimeSpan.Zero && value <= Limits.Duration,
            $"{name} must be longer than zero and at most 100 years."
        );

    public static void Postponement(TimeSpan delay) =>
        That(delay >= TimeSpan.Zero && delay <= Limits.Duration, "A postponement must be from zero to 100 years.");

    public static void Count(string name, int value)
    {
        if (value is < 1 or > Limits.BatchMessages)
            throw new MqException(MqError.Invalid, $"{name} must be from 1 to {Limits.BatchMessages}.");
    }

    public static void Items(int count)
    {
        if (count > Limits.BatchMessages)
            throw new MqException(
                MqError.TooLarge,
                $"One request takes at most {Limits.BatchMessages} items, not {count}."
            );
    }

    public static void OrderKept(bool strict, int partitions) =>
        That(
            !strict || partitions == 1,
            "order = strict cannot be kept across partitions; use keys, or one partition."
        );

    public static void Results(Ack[] acks) =>
        That(
            acks.All(ack => FitsResult(ack.Result)),
            $"A result takes at most {Limits.ResultBytes} bytes.",
            MqError.TooLarge
        );

    public static bool FitsResult(string? result) =>
        result is null || Encoding.UTF8.GetByteCount(result) <= Limits.ResultBytes;

    public static void Publishable(Message message, int maxMessageSize, bool isHandOff)
    {
        That(message is not null, "A message cannot be null.");
        That(!message.Body.IsEmpty, "The message is empty; a body needs at least one byte.");
        if (message.Body.Length > maxMessageSize)
            throw new MqException(
                MqError.TooLarge,
                $"The message has {message.Body.Length} bytes; max-message-size is {maxMessageSize}."
            );
        That(message.Priority is >= 0 and <= 9, "priority must be from 0 to 9.");
        That(
            message.Delay >= TimeSpan.Zero && message.Delay <= Limits.Duration,
            "delay must be from zero to 100 years."
        );
        That(message.Delay == TimeSpan.Zero || !isHandOff, "A queue of capacity 0 takes no delay.");
        Key("A key", message.Key);
        Key("A de-duplication key", message.DedupeKey);
        if (message.Headers.Count > 0)
            Headers(message.Headers);
    }

    public static void Storable(MessageFilter filter)
    {
        string?[] texts = [filter.StartsWith, filter.Contains, filter.Regex, filter.Json];
        That(texts.All(text => UnicodeText.IsValid(text)), "A filter's text must be valid Unicode.");
        foreach (var (name, value) in filter.Headers?.AsEnumerable() ?? [])
            That(
                value is not null && UnicodeText.IsValid(name) && UnicodeText.IsValid(value),
                $"filter.headers needs a value for '{name}', in valid Unicode."
            );
    }

    public static string Name(string what, string name) =>
        name ?? throw new MqException(MqError.Invalid, $"The {what}'s name cannot be null.");

    public static void Storable(Checkpoint checkpoint)
    {
        That(checkpoint is { Name: not null, Value: not null }, "A checkpoint needs a name and a value.");
        Key("A checkpoint's name", checkpoint.Name);
        That(
            FitsResult(checkpoint.Value),
            $"A checkpoint's value takes at most {Limits.ResultBytes} bytes.",
            MqError.TooLarge
        );
        That(UnicodeText.IsValid(checkpoint.Value), "A checkpoint's value must be valid Unicode.");
    }

    private static void Key(string what, string? key)
    {
        if (key is not null && (key.Length is 0 or > Limits.KeyLength || !UnicodeText.IsValid(key)))
            throw new MqException(
                MqError.Invalid,
                $"{what} must be 1 to {Limits.KeyLength} characters of valid Unicode."
            );
    }

    private static void Headers(IReadOnlyDictionary<string, string> headers)
    {
        That(headers.Count <= Limits.Headers, $"A message takes at most {Limits.Headers} headers.", MqError.TooLarge);
        long bytes = 0;
        foreach (var (name, value) in headers)
        {
            That(
                name.Length > 0 && value is not null && UnicodeText.IsValid(name) && UnicodeText.IsValid(value),
                "A header needs a name and a value, in valid Unicode."
            );
            bytes += Encoding.UTF8.GetByteCount(name) + Encoding.UTF8.GetByteCount(value);
        }
        That(
            bytes <= Limits.HeaderBytes,
            $"A message's headers take at most {Limits.HeaderBytes} bytes together.",
            MqError.TooLarge
        );
    }
}
