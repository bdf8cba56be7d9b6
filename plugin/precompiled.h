// Parsed once for the whole provider. Each source still includes what it uses.
#pragma once

#include <qgsfeature.h>
#include <qgsgeometry.h>
#include <qgsprocessingalgorithm.h>
#include <qgsprocessingcontext.h>
#include <qgsprocessingfeedback.h>
#include <qgsprocessingparameters.h>
#include <qgsprocessingprovider.h>
#include <qgsrasterlayer.h>
#include <qgsvectorlayer.h>
