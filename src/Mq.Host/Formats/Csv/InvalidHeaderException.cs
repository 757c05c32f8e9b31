namespace Mq.Host.Formats;

/// <summary>A CSV file's header cannot be read, and so none of its rows can.</summary>
internal sealed class InvalidHeaderException(string message) : IOException(message);
