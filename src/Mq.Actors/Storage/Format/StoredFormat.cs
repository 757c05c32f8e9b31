namespace Mq.Storage;

/// <summary>
/// The version of a store and of each commit. Each format only adds to the one before, so one decoder reads them all.
/// </summary>
internal static class StoredFormat
{
    public const byte Current = 2;

    public static bool CanRead(long format) => format is >= 1 and <= Current;

    public static InvalidDataException Refusal(string what, object? format) =>
        new($"{what} has format {format}, and this version of Mq reads formats 1 to {Current}; use a newer Mq");
}
