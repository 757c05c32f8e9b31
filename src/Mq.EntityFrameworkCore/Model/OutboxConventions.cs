using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Metadata;
using Microsoft.EntityFrameworkCore.Metadata.Builders;
using Microsoft.EntityFrameworkCore.Metadata.Conventions;
using Microsoft.EntityFrameworkCore.Metadata.Conventions.Infrastructure;
using Microsoft.EntityFrameworkCore.Migrations;

namespace Mq.EntityFrameworkCore.Model;

/// <summary>Adds the outbox's two tables to the application's model.</summary>
internal sealed class OutboxConventions : IConventionSetPlugin, IModelInitializedConvention, IModelFinalizingConvention
{
    public ConventionSet ModifyConventions(ConventionSet conventionSet)
    {
        conventionSet.ModelInitializedConventions.Add(this);

        // These go first, so that the other conventions see what they do.
        conventionSet.ModelFinalizingConventions.InsertRange(0, [this, new PlainColumnsConvention()]);
        return conventionSet;
    }

    /// <summary>
    /// Runs before OnModelCreating. The application's SaveChanges sees the messages, so they must get whatever it gives
    /// to every entity, such as a shadow property.
    /// </summary>
    public void ProcessModelInitialized(
        IConventionModelBuilder modelBuilder,
        IConventionContext<IConventionModelBuilder> context
    ) => modelBuilder.Entity(typeof(OutboxMessage), fromDataAnnotation: true);

    /// <summary>Runs after OnModelCreating. The relay inserts the identity, so it must get no other column.</summary>
    public void ProcessModelFinalizing(
        IConventionModelBuilder modelBuilder,
        IConventionContext<IConventionModelBuilder> context
    )
    {
        if (IsMigrationHistory(modelBuilder.Metadata))
        {
            modelBuilder.Ignore(typeof(OutboxMessage), fromDataAnnotation: true);
            return;
        }
        var messages = modelBuilder.Metadata.FindEntityType(typeof(OutboxMessage))
            ?? throw new MqException(
                MqError.Invalid,
                "The outbox needs OutboxMessage in the model, so it cannot be ignored."
            );
        var identity = modelBuilder.Entity(typeof(OutboxIdentity), fromDataAnnotation: true)!;
        identity.ToTable($"{messages.GetTableName()}_identity", messages.GetSchema(), fromDataAnnotation: true);
        if (messages.IsTableExcludedFromMigrations())
            identity.ExcludeTableFromMigrations(true, fromDataAnnotation: true);
    }

    /// <summary>EF Core uses these conventions for the model of its own table of applied migrations too.</summary>
    private static bool IsMigrationHistory(IConventionModel model)
    {
        var others = model.GetEntityTypes().Select(entity => entity.ClrType).Except([typeof(OutboxMessage)]);
        return others.SequenceEqual([typeof(HistoryRow)]);
    }
}
