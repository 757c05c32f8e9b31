using System.Diagnostics;

namespace Mq.Formatting;

/// <summary>A trace context as it is stored: W3C's traceparent, then a space and tracestate if there is one.</summary>
internal static class TraceText
{
    // W3C asks that this much of a tracestate be passed on, and lets more be dropped.
    private const int LongestState = 512;

    public static string? Parent(ActivityContext trace) =>
        trace.TraceId == default ? null : $"00-{trace.TraceId}-{trace.SpanId}-{(int)trace.TraceFlags:x2}";

    public static string? Of(ActivityContext trace) =>
        Parent(trace) is { } parent
            ? $"{parent} {(trace.TraceState?.Length <= LongestState ? trace.TraceState : "")}".TrimEnd()
            : null;

    public static ActivityContext Read(string? text) =>
        text?.Split(' ', 2) is { } parts
        && ActivityContext.TryParse(parts[0], parts.ElementAtOrDefault(1), isRemote: true, out var trace)
            ? trace
            : default;
}
