using System.Diagnostics;

namespace Mq.Formatting;

/// <summary>A trace context as it is stored: W3C's traceparent, then a space and tracestate if there is one.</summary>
internal static class TraceText
{
    // W3C asks that this much of a tracestate be passed on, and lets a longer one be dropped.
    private const int MaxStateLength = 512;

    /// <summary>The traceparent alone, or null if there is no trace.</summary>
    public static string? Parent(ActivityContext trace) =>
        trace.TraceId == default ? null : $"00-{trace.TraceId}-{trace.SpanId}-{(int)trace.TraceFlags:x2}";

    /// <summary>The text to store, or null if there is no trace.</summary>
    public static string? Of(ActivityContext trace)
    {
        var parent = Parent(trace);
        if (parent is null)
            return null;

        var state = trace.TraceState;
        if (state is null || state.Length > MaxStateLength)
            return parent;
        return $"{parent} {state}".TrimEnd();
    }

    /// <summary>Reads stored text. Text that is missing or malformed gives an empty context.</summary>
    public static ActivityContext Read(string? text)
    {
        if (text is null)
            return default;

        var parts = text.Split(' ', 2);
        var parent = parts[0];
        var state = parts.ElementAtOrDefault(1);
        return ActivityContext.TryParse(parent, state, isRemote: true, out var trace) ? trace : default;
    }
}
